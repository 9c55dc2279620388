"""rosbag2, TF and the `ros2` command, beside a simulated run."""

import math
import signal
import subprocess

import numpy as np
import pytest
from arms import unlike_arms
from harness import WITH_HISTORY, overrides, wait_until
from mas_gp.msg import AgentState, TriggerEvent
from runs import ENDLESS, assert_same_as_simulate, await_time
from tf2_msgs.msg import TFMessage


def ros2(command):
    done = subprocess.run(["ros2", *command.split()], capture_output=True, text=True, timeout=120)
    assert done.returncode == 0, done.stdout + done.stderr
    return done.stdout + done.stderr


@pytest.mark.parametrize("storage", ["mcap", "sqlite3"])
def test_report_reads_a_split_bag_of_rosbag2(processes, storage):
    options = ["--all", "--storage", storage, "--max-bag-duration", 2, "-o", "lab"]
    recorder = processes.start("ros2", "bag", "record", *options)
    wait_until(lambda: "Recording..." in recorder.stdout + recorder.stderr, "the recorder")
    scenario = ["manipulators", *overrides("duration=8", "ros.clock=paced")]
    own = processes.mas_gp("up", *scenario, "--no-record", "--json").wait().json()
    recorder.signal(signal.SIGINT)
    recorder.wait().assert_says(0)
    assert len(list((processes.folder / "lab").glob("lab_*"))) > 2
    theirs = processes.mas_gp("report", "lab", "--json").wait().json()
    assert theirs["samples"] == own["samples"]
    assert theirs["steady_error"] == pytest.approx(own["steady_error"], rel=0.01)


@pytest.mark.parametrize("distribution", ["jazzy", "humble"])
def test_rosbag2_plays_our_bag(processes, observer, monkeypatch, distribution):
    with monkeypatch.context() as patch:
        patch.setenv("ROS_DISTRO", distribution)
        run = processes.mas_gp(
            "simulate", "convoy", "--set", "duration=2", "--out", "run", "--json"
        )
    samples = run.wait().json()["samples"][0]
    assert "mas_gp/msg/TriggerEvent" in ros2(f"bag info {processes.folder}/run/bag")
    events = observer.collect(TriggerEvent, "/arm1/trigger", 1000)
    processes.start("ros2", "bag", "play", "run/bag", "--loop", "--topics", "/arm1/trigger")
    observer.spin_until(lambda: len({event.samples for event in events}) == samples, "every event")


def test_the_launch_file_runs_seven_joints_as_simulate_does(processes):
    arguments = ["scenario:=seven_joints", "backend:=sim", "overrides:=duration=2", "out:=run"]
    launch = processes.start("ros2", "launch", "mas_gp", "manipulators.launch.py", *arguments)
    launch.wait().assert_says(0)
    summary = processes.mas_gp("report", "run", "--json").wait().json()
    assert_same_as_simulate(processes, summary, "seven_joints", *overrides("duration=2"))


def test_ros2_param_and_rosout(processes, observer):
    processes.mas_gp("up", "manipulators", *ENDLESS, "--no-record")
    await_time(observer, 0.5)
    wait_until(lambda: "/arm6/agent:" in ros2("param list"), "the daemon to know the nodes")
    assert "Double value is: 10.0" in ros2("param get /arm1/agent control.gain")
    assert "gain: 10.0" in ros2("param dump /leader")
    assert "read-only" in ros2("param set /arm1/agent control.gain 1.0")
    assert "rcl_interfaces/msg/Log" in ros2("topic info /rosout")


def tool_by_tf(processes, observer, last_link, *scenario):
    """Where TF has the tool of arm 2, and its agent's state at that time."""
    fixed = observer.collect(TFMessage, "/tf_static", WITH_HISTORY)
    moving = observer.collect(TFMessage, "/tf", 100)
    states = observer.collect(AgentState, "/arm2/state", WITH_HISTORY)
    processes.mas_gp("up", *scenario, *ENDLESS, "--no-record")

    def frames_and_state():
        frames = {each.child_frame_id: each for tf in fixed + moving for each in tf.transforms}
        if not {"arm2/tool", last_link} <= frames.keys():
            return None
        stamp = frames[last_link].header.stamp
        return next(((frames, state) for state in states if state.stamp == stamp), None)

    frames, state = observer.spin_until(frames_and_state, "TF")
    frame, point = "arm2/tool", np.zeros(3)
    while frame != "world":
        shift, turn = frames[frame].transform.translation, frames[frame].transform.rotation
        axis = np.array([turn.x, turn.y, turn.z])
        point += 2 * np.cross(axis, np.cross(axis, point) + turn.w * point)
        point += [shift.x, shift.y, shift.z]
        frame = frames[frame].header.frame_id
    return point, state.state


def test_tf_puts_the_tool_where_its_agent_says(processes, observer):
    point, state = tool_by_tf(processes, observer, "arm2/forearm", "manipulators")
    assert math.dist(point[::2], state[:2]) < 1e-9
    assert abs(point[1]) == pytest.approx(0.5)


def test_tf_follows_six_joints(processes, observer, tmp_path):
    settings = overrides(
        *unlike_arms(tmp_path), "plant.sensor_noise=null", "control.velocity=measured"
    )
    point, state = tool_by_tf(processes, observer, "arm2/link7", "seven_joints", *settings)
    assert math.dist(point, state[:3]) < 1e-9
