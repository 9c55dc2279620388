"""The commands of docs/your-arm.md, against `ros2_control_node` with a simulated arm."""

import itertools
import math
import os
import re
import signal
import subprocess
import time

import pytest
from ament_index_python import get_package_share_path
from bench import SETTLING_TIME
from harness import wait_until
from lab import HOLDS, MANAGER, Lab, blocks, driver_urdf, end, up_with_seven_joints
from mas_gp.msg import AgentState
from mujoco_plant import SEVEN_JOINT
from runs import bag_span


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


def test_a_reversed_motor_is_secured_although_never_enabled(processes, observer):
    lab = Lab(processes, observer, SEVEN_JOINT.joints)
    lab.start_driver(driver_urdf(SEVEN_JOINT, reversed_motor="joint4"))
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


@pytest.mark.parametrize("rate", [200, 1000])
def test_seven_joints_with_noisy_sensors_track_and_are_caught(processes, observer, rate):
    lab = Lab(processes, observer, SEVEN_JOINT.joints)
    lab.start_driver(driver_urdf(SEVEN_JOINT), rate)
    run = lab.hold(up_with_seven_joints(f"rate={rate}", "network.rate=100"))
    lab.enable()
    time.sleep(3)
    lab.assert_tracks()

    os.kill(run.children()["agent 1"], signal.SIGKILL)
    wait_until(lambda: "fell silent" in run.stderr, "the guard")
    time.sleep(SETTLING_TIME)
    before = lab.joints()
    time.sleep(1)
    assert math.dist(before, lab.joints()) < 0.005
    run.ctrl_c()
    assert "the arm is secured" in run.wait().stderr
