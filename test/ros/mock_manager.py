"""An arm's controller manager, which behaves as ros2_control 4.46 was seen to."""

from dataclasses import dataclass, field
from pathlib import Path

import yaml
from controller_manager_msgs import srv
from controller_manager_msgs.msg import ControllerState
from rcl_interfaces.msg import ParameterValue, SetParametersResult
from rcl_interfaces.srv import GetParameters, SetParameters

EFFORT = "effort_controllers/JointGroupEffortController"
FORWARD = "forward_command_controller/ForwardCommandController"
TIMEOUT_CONTROLLER = "mas_gp/TimeoutController"
BROADCASTER = "joint_state_broadcaster/JointStateBroadcaster"
POSITION = "position_controllers/JointGroupPositionController"


@dataclass
class Controller:
    type: str
    state: str
    interfaces: list = field(default_factory=list)


def effort_controller(joints, state="active"):
    return Controller(EFFORT, state, [f"{joint}/effort" for joint in joints])


def position_controller(joints, state="active"):
    return Controller(POSITION, state, [f"{joint}/position" for joint in joints])


class Manager:
    """Without `answers` it stands for a driver that has no manager."""

    def __init__(self, node, namespace, joints, answers):
        self.namespace, self._joints = namespace, joints
        self.types = [BROADCASTER, EFFORT, FORWARD, POSITION, TIMEOUT_CONTROLLER]
        self.controllers = {
            "joint_state_broadcaster": Controller(BROADCASTER, "active"),
            "effort_controller": effort_controller(joints),
        }
        self.parameters, self.switches, self.listings = {}, [], 0
        services = {
            "list_controllers": (srv.ListControllers, self._list),
            "list_controller_types": (srv.ListControllerTypes, lambda _: {"types": self.types}),
            "load_controller": (srv.LoadController, self._load),
            "unload_controller": (srv.UnloadController, self._unload),
            "configure_controller": (srv.ConfigureController, self._configure),
            "switch_controller": (srv.SwitchController, self._switch),
            "get_parameters": (GetParameters, self._get),
            "set_parameters": (SetParameters, self._set),
        }
        for name, (kind, answer) in services.items() if answers else []:
            node.create_service(
                kind,
                f"{namespace}/controller_manager/{name}",
                lambda request, _, kind=kind, answer=answer: kind.Response(**answer(request)),
            )

    def state_of(self, name):
        return self.controllers[name].state if name in self.controllers else None

    def active(self, kind):
        return [c for c in self.controllers.values() if (c.type, c.state) == (kind, "active")]

    def _list(self, _):
        self.listings += 1
        states = [
            ControllerState(
                name=name,
                type=each.type,
                state=each.state,
                claimed_interfaces=each.interfaces * (each.state == "active"),
                required_command_interfaces=each.interfaces * (each.state != "unconfigured"),
            )
            for name, each in self.controllers.items()
        ]
        return {"controller": states}

    def _get(self, request):
        texts = [self.parameters.get(name, "") for name in request.names]
        return {
            "values": [ParameterValue(type=4 * bool(text), string_value=text) for text in texts]
        }

    def _set(self, request):
        self.parameters |= {each.name: each.value.string_value for each in request.parameters}
        return {"results": [SetParametersResult(successful=True) for _ in request.parameters]}

    def _load(self, request):
        kind = self.parameters.get(f"{request.name}.type")
        if request.name in self.controllers or kind not in self.types:
            return {"ok": False}
        nodes = yaml.safe_load(Path(self.parameters[f"{request.name}.params_file"]).read_text())
        own = nodes[f"{self.namespace}/{request.name}"]["ros__parameters"]
        interfaces = [f"{joint}/{own['interface_name']}" for joint in own.get("joints", [])]
        self.controllers[request.name] = Controller(kind, "unconfigured", interfaces)
        return {"ok": True}

    def _unload(self, request):
        is_possible = self.state_of(request.name) in ("unconfigured", "inactive")
        if is_possible:
            del self.controllers[request.name]
        return {"ok": is_possible}

    def _configure(self, request):
        is_possible = self.state_of(request.name) in ("unconfigured", "inactive")
        if is_possible:
            self.controllers[request.name].state = "inactive"
        return {"ok": is_possible}

    def _switch(self, request):
        """A strict switch fails on a controller that is already in its new state. The driver, like
        Franka's, takes effort on all of its joints or on none."""
        changes = [(name, "inactive", "active") for name in request.activate_controllers]
        changes += [(name, "active", "inactive") for name in request.deactivate_controllers]
        assert request.strictness == 2
        if any(self.state_of(name) != before for name, before, _ in changes):
            return {"ok": False}
        started = [self.controllers[name].interfaces for name in request.activate_controllers]
        efforts = sum(name.endswith("/effort") for names in started for name in names)
        if efforts not in (0, len(self._joints)):
            return {"ok": False}
        for name, _, after in changes:
            self.controllers[name].state = after
        self.switches.append((request.activate_controllers, request.deactivate_controllers))
        return {"ok": True}
