"""No arm falls: not one without a stop, on slow brakes, or behind a driver that stops by itself."""

import numpy as np
import pytest
from bench import REST_SPEED, apart, lab
from harness import LATCHED
from mas_gp.msg import AgentState, GuardStatus
from mock_manager import FORWARD, TIMEOUT_CONTROLLER
from mujoco_plant import TICK, TWO_LINK
from std_msgs.msg import Bool

HOLDS, SECURED = "guard 1: holds the arm", "the arm is secured"
SELF_STOPPING = [
    *apart(1),
    "safety.stop_service=null",
    "safety.stop_by_deactivation=true",
    "plant.gravity_compensated=true",
]


def tip_travel(arm, start):
    tips = arm.since(start)[:, 1:3]
    return np.linalg.norm(tips - tips[0], axis=1).max()


def is_active(arm):
    return arm.manager.state_of("effort_controller") == "active"


def as_franka(arm):
    arm.model.opt.gravity[:] = 0
    arm.holds_itself = lambda: not is_active(arm)


class UniversalRobot:
    """Its driver's controller_stopper brings the controllers back that were active at the stop."""

    def __init__(self, arm):
        self.arm, self.is_playing, self._stopped = arm, False, []
        self._topic = arm.plant.node.create_publisher(Bool, "/arm1/program_running", LATCHED)
        arm.model.opt.gravity[:] = 0
        arm.holds_itself = lambda: not (self.is_playing and is_active(arm))

    def press(self, play):
        controllers = self.arm.manager.controllers
        if not play:
            self._stopped = ["effort_controller"] * is_active(self.arm)
        for name in controllers.keys() & self._stopped:
            controllers[name].state = "active" if play else "inactive"
        self.is_playing = play
        self._topic.publish(Bool(data=play))


def test_inits_unedited_file_gets_no_torque_through_a_forward_controller(processes):
    processes.mas_gp("init", "--urdf", TWO_LINK.urdf, "--out", "new.yaml").wait().assert_says(0)
    with lab(processes, [TICK]) as bench:
        (arm,) = bench.arms
        up = processes.mas_gp("up", "new.yaml", "--backend", "hardware", "--no-record")
        bench.run_until(lambda: "nothing could secure" in bench.refusal(arm), "a refusal")
        up.ctrl_c()
        bench.await_exit(up).assert_says(0, "nothing could secure", "safety.stop_service")
        assert not arm.commands


def test_a_stop_service_that_is_not_there_gets_no_torque_either(processes):
    with lab(processes, [TICK], [*apart(1), "safety.stop_service=breaks/engage"]) as bench:
        (arm,) = bench.arms
        up = bench.up("--no-record")
        bench.run_until(lambda: "/arm1/breaks/engage is not found" in up.stderr, "a warning")
        bench.run_until(lambda: "yet to find the stop" in bench.refusal(arm), "a refusal")
        up.ctrl_c()
        assert HOLDS not in bench.await_exit(up).stderr
        assert not arm.commands


def test_the_tool_does_not_sag_while_the_brakes_close(processes):
    with lab(processes, [TICK], apart(1)) as bench:
        (arm,) = bench.arms
        arm.brake_time = 0.3
        guard = bench.start("guard", arm)
        bench.run_until(lambda: HOLDS in guard.stderr, "the cue")
        bench.run(4)
        start = bench.plant.time
        guard.ctrl_c()
        bench.await_exit(guard).assert_says(0, SECURED)
        assert arm.is_braked
        assert not arm.torque.any()
        assert tip_travel(arm, start) < 0.001


def test_a_franka_is_stopped_by_deactivation_and_is_not_limp_after_a_reflex(processes):
    with lab(processes, [TICK], SELF_STOPPING) as bench:
        (arm,) = bench.arms
        as_franka(arm)
        up = bench.up("--no-record")
        bench.form_up()

        for controller in arm.manager.controllers.values():
            controller.state = "inactive"
        bench.run_until(lambda: SECURED in up.stderr, "the guard's verdict")
        bench.await_guard(arm, GuardStatus.NO_CONTROLLER)
        for controller in arm.manager.controllers.values():
            controller.state = "active"
        bench.form_up()

        arm.manager.switches.clear()
        up.ctrl_c()
        bench.run_until(lambda: not is_active(arm), "the deactivation")
        assert np.linalg.norm(arm.since(bench.plant.time - 0.1)[:, 3:5], axis=1).max() < REST_SPEED
        said = bench.await_exit(up)
        said.assert_says(0)
        assert said.stderr.count(SECURED) == 2
        assert "limp" not in said.stderr
        assert arm.manager.switches == [([], ["effort_controller"])]


@pytest.mark.parametrize("ending", ["playing", "stopped", "never-played"])
def test_a_ur_is_held_only_while_its_program_runs_and_play_revives_nothing(processes, ending):
    settings = [*SELF_STOPPING, "agents.1.driver_running_topic=program_running"]
    with lab(processes, [TICK], settings) as bench:
        (arm,) = bench.arms
        robot = UniversalRobot(arm)
        up = bench.up("--no-record")
        bench.run_until(lambda: "press Play" in up.stderr, "the guard to wait")
        assert HOLDS not in up.stderr
        assert not arm.commands

        if ending != "never-played":
            robot.press(play=True)
            bench.form_up()
        if ending == "stopped":
            robot.press(play=False)
            bench.await_mode(arm, AgentState.STOPPED)
        up.ctrl_c()
        bench.await_exit(up).assert_says(0, "`effort_controller` is unloaded")
        robot.press(play=True)
        assert arm.holds_itself()


@pytest.mark.parametrize("kind", [TIMEOUT_CONTROLLER, FORWARD])
def test_the_spawner_takes_trossens_interface_from_the_urdf(processes, kind):
    joints = "".join(
        f'<joint name="{name}"><command_interface name="position"/>'
        '<command_interface name="external_effort"/></joint>'
        for name in TWO_LINK.joints
    )
    control = f'<ros2_control name="arm" type="system">{joints}</ros2_control></robot>'
    urdf = processes.folder / "trossen.urdf"
    urdf.write_text(TWO_LINK.urdf.read_text().replace("</robot>", control))
    processes.mas_gp("init", "--urdf", urdf).wait().assert_says(0)
    assert "gravity_compensated: true" in urdf.with_suffix(".yaml").read_text()
    with lab(processes, [TICK], [*SELF_STOPPING, f"plant.urdf={urdf}"]) as bench:
        (arm,) = bench.arms
        as_franka(arm)
        del arm.manager.controllers["effort_controller"]
        if kind == FORWARD:
            arm.manager.types.remove(TIMEOUT_CONTROLLER)
        bench.up("--spawn-controllers", "--no-record")
        bench.form_up()
        loaded = arm.manager.controllers["effort_controller"]
        assert loaded.type == kind
        assert loaded.interfaces == [f"{name}/external_effort" for name in TWO_LINK.joints]


def test_in_gazebo_the_drivers_stops_are_left_alone(processes):
    settings = [*apart(1), "safety.stop_by_deactivation=true", "agents.1.driver_running_topic=no"]
    with lab(processes, [TICK], settings, backend="gazebo") as bench:
        (arm,) = bench.arms
        guard = bench.start("guard", arm)
        bench.run_until(lambda: HOLDS in guard.stderr, "the cue")
        guard.ctrl_c()
        bench.await_exit(guard).assert_says(0)
        assert is_active(arm)
        assert not arm.is_braked
