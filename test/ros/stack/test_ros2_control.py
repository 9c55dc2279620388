"""The commands of docs/real-arms.md, against `ros2_control_node` with a simulated arm."""

import itertools
import math
import os
import re
import shlex
import signal
import subprocess
import time
from pathlib import Path

import pytest
import yaml
from ament_index_python import get_package_share_path
from harness import overrides, wait_until
from mas_gp.msg import AgentState
from mujoco_plant import SEVEN_JOINT
from rclpy.qos import qos_profile_sensor_data
from runs import bag_span
from sensor_msgs.msg import JointState

MANUAL = (Path(__file__).parents[3] / "docs/real-arms.md").read_text()
HOLDS = "guard 1: holds the arm"
DISTRUST = ("does not obey", "disagrees with", "dropped a")
MANAGER = "/left/controller_manager"
# The driver's own controllers, and no effort controller.
SETTINGS = """
/**/controller_manager:
  ros__parameters:
    update_rate: 200
    broadcaster: {type: joint_state_broadcaster/JointStateBroadcaster}
    position: {type: position_controllers/JointGroupPositionController}
/**/position:
  ros__parameters: {joints: JOINTS}
"""


def blocks(step, language="sh"):
    """The code of one numbered step."""
    (section,) = re.findall(rf"^## {step}\. .*?(?=^## )", MANUAL, re.S | re.M)
    return re.findall(rf"```{language}\n(.*?)```", section, re.S)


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
        self.run(*blocks(1))
        file = self.processes.folder / "manipulators_hardware.yaml"
        scenario = yaml.safe_load(file.read_text())
        for key, value in yaml.safe_load(*blocks(1, "yaml")).items():
            is_merged = key != "graph" and isinstance(scenario.get(key), dict)
            scenario[key] = scenario[key] | value if is_merged else value
        file.write_text(yaml.safe_dump(scenario))

    def start_driver(self, urdf):
        description = {
            "/**/robot_state_publisher": {"ros__parameters": {"robot_description": urdf}}
        }
        settings = SETTINGS.replace("JOINTS", str(self.names))
        (self.processes.folder / "driver.yaml").write_text(settings + yaml.safe_dump(description))
        for program in ("robot_state_publisher " * 2, "controller_manager ros2_control_node"):
            command = f"ros2 run {program} --ros-args -r __ns:=/left --params-file driver.yaml"
            self.start(command, exports="".join(blocks(3)))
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


@pytest.fixture
def lab(processes, observer):
    lab = Lab(processes, observer)
    lab.describe_arm()
    lab.start_driver((get_package_share_path("my_arm") / "urdf/my_arm.urdf").read_text())
    return lab


def test_the_manual_works_twice_in_a_row(lab):
    began = time.time()
    for hold in blocks(5):
        lab.run(*blocks(2))

        dry_run = lab.start(blocks(4)[0])
        wait_until(lambda run=dry_run: "would hold" in run.stderr, "the dry run")
        said = lab.run(blocks(4)[1])
        assert "success=True" in said
        assert "leader_state:" in said
        end(dry_run)

        assert "the arm is secured" in end(lab.hold(hold))

        run = lab.hold(hold)
        lab.enable()
        assert "QoS" not in lab.run(blocks(6)[1])
        assert lab.state().stop_cause == AgentState.EMERGENCY_STOP
        said = end(run)
        assert "the arm is secured" in said
        assert "QoS" not in said

    runs = list((lab.processes.folder / "runs").iterdir())
    assert len(runs) == 6
    for folder in runs:
        assert (folder / "report.html").exists()
        start, finish = bag_span(folder)
        assert began < start < finish < time.time()


def test_a_hundred_ros2_commands_stop_nothing(lab):
    run = lab.hold(blocks(5)[0])
    lab.enable()
    # A command gives up on a node or a type that its daemon has yet to discover.
    wait_until(lambda: "/left/agent" in lab.run("ros2 node list"), "the daemon")
    commands = [
        "ros2 topic echo --once /left/joint_states sensor_msgs/msg/JointState",
        "ros2 topic echo --once /left/state mas_gp/msg/AgentState",
        "ros2 topic list --no-daemon",
        "ros2 param get /left/agent control.gain",
        "ros2 param list",
        f"ros2 control list_controllers -c {MANAGER}",
    ]
    for command in itertools.islice(itertools.cycle(commands), 100):
        subprocess.run(command.split(), capture_output=True, timeout=60, check=True)
    lab.assert_tracks()
    said = end(run)
    assert "stopped" not in said
    assert "silent" not in said


def test_the_guard_follows_its_controller_and_no_other_subscriber(lab):
    lab.start("ros2 bag record --all")
    run = lab.start(blocks(5)[0].replace("--spawn-controllers", ""))
    wait_until(lambda: "waits for its controller" in run.stderr, "the guard")
    commands = "/left/effort_controller/commands"
    wait_until(lambda: lab.observer.node.count_subscribers(commands), "the recorder")
    time.sleep(6)
    assert "success=False" in lab.run(blocks(6)[0])
    assert HOLDS not in end(run)

    run = lab.hold(blocks(5)[0])
    lab.enable()
    lab.switch("--deactivate effort_controller --activate position")
    wait_until(lambda: lab.state().mode == AgentState.STOPPED, "the stop")
    assert "another controller has its joints" in run.stderr
    assert "success=False" in lab.run(blocks(6)[0])

    before = lab.joints()
    lab.switch("--deactivate position --activate effort_controller")
    time.sleep(1)
    assert math.dist(before, lab.joints()) < 0.03
    lab.enable()

    before = lab.joints()
    lab.switch("--deactivate effort_controller")
    wait_until(lambda: "the arm is secured" in run.stderr, "the brakes")
    print(f"it moved by {math.dist(before, lab.joints()):.3f} rad until the brakes held")
    assert math.dist(before, lab.joints()) < 0.5
    end(run)


def test_launch_restarts_a_dead_agent_five_times_while_its_guard_holds(lab):
    run = lab.hold(blocks(5)[1])
    before = lab.joints()

    def agents():
        return re.findall(r"\[agent1-\d+\]: process started with pid \[(\d+)\]", run.stdout)

    for starts in range(1, 7):
        wait_until(lambda starts=starts: len(agents()) == starts, "the agent to start")
        os.kill(int(agents()[-1]), signal.SIGKILL)
    time.sleep(3)
    assert len(agents()) == 6
    assert run.is_running()
    assert math.dist(before, lab.joints()) < 0.03
    run.ctrl_c()
    assert "the arm is secured" in run.wait().stdout


def seven_joint_driver(reversed_motor=None):
    """The URDF of a driver with noisy velocities and coarse encoders."""
    arm = SEVEN_JOINT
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
    control = f"""<ros2_control name="arm" type="system">
      <hardware>
        <plugin>my_arm/Arm</plugin>
        <param name="tip">{arm.tool}</param>
        <param name="encoder_step">{arm.encoder_step}</param>
        <param name="velocity_noise">{arm.velocity_noise}</param>
      </hardware>{joints}
    </ros2_control>"""
    return arm.true_urdf.read_text().replace("</robot>", control + "</robot>")


def up_with_seven_joints():
    settings = overrides(
        "graph={agents: 1, edges: [], pinned: [1]}",
        "rate=200",
        "formation=[]",
        "agents.1.namespace=/left",
        "safety.stop_service=brakes/engage",
    )
    up = "mas_gp up seven_joints --backend hardware --spawn-controllers --json"
    return f"{up} {shlex.join(settings)}"


def test_a_reversed_motor_is_secured_although_never_enabled(processes, observer):
    lab = Lab(processes, observer, SEVEN_JOINT.joints)
    lab.start_driver(seven_joint_driver(reversed_motor="joint4"))
    before, run = lab.joints(), lab.start(up_with_seven_joints())
    wait_until(lambda: HOLDS in run.stderr, "the cue")
    lab.run("ros2 service call /left/brakes/release std_srvs/srv/Trigger")
    wait_until(lambda: "the arm is secured" in run.stderr, "the brakes")
    print(f"it moved by {math.dist(before, lab.joints()):.3f} rad until the brakes held")
    assert math.dist(before, lab.joints()) < 0.5
    assert "a joint turns against its axis" in run.stderr


def test_a_second_publisher_of_joint_states_is_named_and_moves_nothing(lab):
    run = lab.hold(blocks(5)[0])
    before = lab.joints()
    zeros = "{header: {stamp: now}, name: [lift, bend], position: [0, 0]}"
    second = lab.start(f"ros2 topic pub -r 10 /left/joint_states sensor_msgs/JointState '{zeros}'")
    wait_until(lambda: "the arm is secured" in run.stderr, "the brakes")
    second.ctrl_c()
    second.wait()
    assert "joint_state_publisher" in run.stderr
    assert math.dist(before, lab.joints()) < 0.01


def test_seven_joints_with_noisy_sensors_track_and_are_caught(processes, observer):
    lab = Lab(processes, observer, SEVEN_JOINT.joints)
    lab.start_driver(seven_joint_driver())
    run = lab.hold(up_with_seven_joints())
    lab.enable()
    time.sleep(3)
    lab.assert_tracks()

    os.kill(run.children()["agent 1"], signal.SIGKILL)
    wait_until(lambda: "fell silent" in run.stderr, "the guard")
    time.sleep(2)
    before = lab.joints()
    time.sleep(1)
    assert math.dist(before, lab.joints()) < 0.005
    run.ctrl_c()
    assert "the arm is secured" in run.wait().stderr
