"""`ros2_control_node` with a simulated arm, and the steps of docs/your-arm.md on it."""

import math
import shlex
import time

import tutorial
import yaml
from harness import overrides, wait_until
from mas_gp.msg import AgentState
from rclpy.qos import qos_profile_sensor_data
from sensor_msgs.msg import JointState

HOLDS = "guard 1: holds the arm"
DISTRUST = ("does not obey", "disagrees with", "dropped a")
MANAGER = "/left/controller_manager"
# The driver's own controllers, and no effort controller.
SETTINGS = """
/**/controller_manager:
  ros__parameters:
    update_rate: RATE
    broadcaster: {type: joint_state_broadcaster/JointStateBroadcaster}
    position: {type: position_controllers/JointGroupPositionController}
/**/position:
  ros__parameters: {joints: JOINTS}
"""


def blocks(step, language="sh"):
    return tutorial.blocks("your-arm.md", step, language)


def merge_into(file, changes):
    """Edits a scenario as the manual asks: its sections gain keys."""
    scenario = yaml.safe_load(file.read_text())
    for key, value in yaml.safe_load(changes).items():
        is_merged = isinstance(scenario.get(key), dict)
        scenario[key] = scenario[key] | value if is_merged else value
    file.write_text(yaml.safe_dump(scenario))


class Lab:
    def __init__(self, processes, observer, joints=("lift", "bend")):
        self.processes, self.observer, self.names = processes, observer, list(joints)

    def start(self, command, exports=""):
        return self.processes.start("bash", "-ec", f"{exports}exec {command}")

    def run(self, commands):
        """What they printed. They must succeed."""
        outcome = self.processes.start("bash", "-ec", commands).wait()
        outcome.assert_says(0)
        return outcome.stdout + outcome.stderr

    def describe_arm(self):
        (self.processes.folder / "my_arm.yaml").write_text(*blocks(1, "yaml"))

    def start_driver(self, urdf, rate=200, prefix=""):
        """`prefix` is a command that runs the programs, such as `chrt`."""
        description = {
            "/**/robot_state_publisher": {"ros__parameters": {"robot_description": urdf}}
        }
        settings = SETTINGS.replace("JOINTS", str(self.names)).replace("RATE", str(rate))
        (self.processes.folder / "driver.yaml").write_text(settings + yaml.safe_dump(description))
        for program in ("robot_state_publisher " * 2, "controller_manager ros2_control_node"):
            command = f"ros2 run {program} --ros-args -r __ns:=/left --params-file driver.yaml"
            self.start(prefix + command, exports="".join(blocks(3)))
        self.run(f"ros2 run controller_manager spawner broadcaster position -c {MANAGER}")

    def newest(self, kind, topic):
        messages = []
        node = self.observer.node
        subscription = node.create_subscription(
            kind, topic, messages.append, qos_profile_sensor_data
        )
        self.observer.spin_until(lambda: messages, topic)
        node.destroy_subscription(subscription)
        return messages[-1]

    def joints(self):
        message = self.newest(JointState, "/left/joint_states")
        return [message.position[message.name.index(name)] for name in self.names]

    def state(self):
        return self.newest(AgentState, "/left/state")

    def switch(self, arguments):
        self.run(f"ros2 control switch_controllers --strict -c {MANAGER} {arguments}")

    def hold(self, command):
        """Step 5, up to the release of the brakes. The arm must stay where it is."""
        before, run = self.joints(), self.start(command)
        wait_until(lambda: HOLDS in run.stdout + run.stderr, "the cue")
        self.run("ros2 service call /left/brakes/release std_srvs/srv/Trigger")
        time.sleep(1)
        assert math.dist(before, self.joints()) < 0.03
        return run

    def enable(self):
        assert "success=True" in self.run(blocks(6)[0])
        ends = (AgentState.TRACKING, AgentState.STOPPED)
        wait_until(lambda: self.state().mode in ends, "the blend")
        self.assert_tracks()

    def assert_tracks(self):
        state = self.state()
        assert state.mode == AgentState.TRACKING
        outputs = len(state.state) // 2
        assert math.dist(state.state[:outputs], state.leader_state[:outputs]) < 0.03


def end(run):
    run.ctrl_c()
    outcome = run.wait()
    said = outcome.stdout + outcome.stderr
    assert outcome.status == 0, said
    for phrase in (*DISTRUST, "jumped", "stale", "took the arm over", "did not start", "has died"):
        assert phrase not in said, said
    return said


def driver_urdf(arm, reversed_motor=None, has_payload=False, **hardware):
    """The URDF of a driver with noisy velocities and coarse encoders."""
    more = "".join(f'<param name="{name}">{value}</param>' for name, value in hardware.items())
    joints = "".join(
        f"""<joint name="{name}">
          <param name="rotor_inertia">{rotor}</param>
          <param name="reversed">{int(name == reversed_motor)}</param>
          <command_interface name="effort"/><command_interface name="position"/>
          <state_interface name="position"><param name="initial_value">{q}</param></state_interface>
          <state_interface name="velocity"><param name="initial_value">0</param></state_interface>
        </joint>"""
        for name, rotor, q in zip(arm.joints, arm.rotors, arm.start, strict=True)
    )
    control = f"""<link name="payload"><inertial>
      <mass value="{arm.payload * has_payload}"/>
      <inertia ixx="0" iyy="0" izz="0" ixy="0" ixz="0" iyz="0"/>
    </inertial></link>
    <joint name="grip" type="fixed"><parent link="{arm.tool}"/><child link="payload"/></joint>
    <ros2_control name="arm" type="system">
      <hardware>
        <plugin>my_arm/Arm</plugin>
        <param name="tip">payload</param>
        <param name="encoder_step">{arm.encoder_step}</param>
        <param name="velocity_noise">{arm.velocity_noise}</param>{more}
      </hardware>{joints}
    </ros2_control>"""
    return (arm.true_urdf or arm.urdf).read_text().replace("</robot>", control + "</robot>")


def up_with_seven_joints(*more):
    settings = overrides(
        "graph={agents: 1, edges: [], pinned: [1]}",
        "rate=200",
        "formation=[]",
        "agents.1.namespace=/left",
        "safety.stop_service=brakes/engage",
        *more,
    )
    up = "mas_gp up seven_joints --backend hardware --spawn-controllers --json"
    return f"{up} {shlex.join(settings)}"
