"""One arm of seven joints at 1 kHz on `ros2_control_node`, beside a node that only echoes.

    scripts/test -rP test/ros/stack/bench_one_arm.py

It needs real-time priority. MAS_GP_BENCH_SECONDS shortens the agent's ten minutes.
"""

import json
import os
import time

import numpy as np
from harness import wait_until
from lab import MANAGER, Lab, blocks, driver_urdf, end, up_with_seven_joints
from mujoco_plant import SEVEN_JOINT
from rclpy.qos import QoSProfile, ReliabilityPolicy
from sensor_msgs.msg import JointState
from std_msgs.msg import Float64MultiArray

SECONDS = float(os.environ.get("MAS_GP_BENCH_SECONDS", "600"))
LONGEST_TEST = 2 * SECONDS + 300
PRIORITY = 50
TOPICS = {"/left/joint_states": JointState, "/left/effort_controller/commands": Float64MultiArray}


def publication_times(node, seconds):
    """When each joint state and each command was published, in µs, by DDS's own stamps."""
    qos = QoSProfile(depth=5000, reliability=ReliabilityPolicy.BEST_EFFORT)
    topics = [
        (node.create_subscription(kind, name, print, qos), []) for name, kind in TOPICS.items()
    ]
    ends = time.monotonic() + seconds
    while time.monotonic() < ends:
        time.sleep(0.05)
        for subscription, times in topics:
            while taken := subscription.handle.take_message(subscription.msg_type, True):
                times.append(taken[1]["source_timestamp"] // 1000)
    for subscription, _ in topics:
        node.destroy_subscription(subscription)
    states, commands = (np.array(times) for _, times in topics)
    return states[(states > commands[0]) & (states < commands[-1])], commands


def measure(name, node, seconds):
    """A tick is missed if no command follows its joint state before the next. A command counts as
    the answer to the oldest joint state that is waiting."""
    states, commands = publication_times(node, seconds)
    answers = np.searchsorted(commands, states)
    _, oldest = np.unique(answers, return_index=True)
    latencies = np.percentile(commands[answers[oldest]] - states[oldest], [50, 99.9])
    print(
        f"{name}: {len(states)} joint states in {(states[-1] - states[0]) / 1e6:.1f} s, "
        f"{100 * (1 - len(oldest) / len(states)):.4f}% missed; to the torque in "
        f"{latencies[0]:.0f} µs at the median and {latencies[1]:.0f} µs at 99.9%"
    )
    return latencies


def test_an_agent_and_its_guard_beside_an_echo(processes, observer):
    lab, chrt = Lab(processes, observer, SEVEN_JOINT.joints), f"chrt --fifo {PRIORITY} "
    lab.start_driver(driver_urdf(SEVEN_JOINT), 1000, chrt)
    settings = ["rate=1000", "network.rate=100", f"ros.priority={PRIORITY}"]
    run = lab.hold(up_with_seven_joints(*settings))
    lab.enable()
    agent = measure("agent", observer.node, SECONDS)
    lab.assert_tracks()
    said = end(run)
    assert "stopped" not in said, said
    assert "cannot have real-time priority" not in said
    summary = json.loads(run.stdout)
    print({key: value for key, value in summary.items() if key.startswith(("position", "warn"))})

    # The arm is on its brakes now, and the controller is still active.
    assert "active" in lab.run(f"ros2 control list_controllers -c {MANAGER}").split()
    lab.start(f"{chrt} ros2 run my_arm echo --ros-args -r __ns:=/left", "".join(blocks(3)))
    wait_until(lambda: "echo" in observer.node.get_node_names(), "the echo")
    median, tail = agent / measure("echo", observer.node, SECONDS / 5)
    print(f"agent / echo: {median:.2f} at the median and {tail:.2f} at 99.9% (target: 1.5)")
