"""What other ROS nodes see of a run, and what they can do to it."""

import math
import signal
import sys

import pytest
from geometry_msgs.msg import PoseStamped
from harness import WITH_HISTORY, overrides, wait_until
from mas_gp.msg import AgentState, GroundTruth, LeaderState, Predictions, RunStatus, TriggerEvent
from rosgraph_msgs.msg import Clock
from runs import AGENTS, ENDLESS, assert_same_as_simulate, await_time, start_by_hand, start_node
from sensor_msgs.msg import JointState
from std_msgs.msg import Float64MultiArray, String
from visualization_msgs.msg import Marker, MarkerArray

EDGES = {(1, 2), (1, 6), (2, 3), (3, 2), (4, 3), (4, 5), (5, 6), (6, 5)}
PINNED = {1, 4}


def test_each_agent_hears_its_neighbours_and_no_others(processes, observer):
    processes.mas_gp("up", "manipulators", *ENDLESS, "--no-record")
    await_time(observer, 0.5)

    def subscriptions(agent):
        pairs = observer.node.get_subscriber_names_and_types_by_node("agent", f"/arm{agent}")
        return {topic for topic, _ in pairs}

    observer.spin_until(lambda: observer.count_nodes() == 10, "all nodes")
    for agent in AGENTS:
        neighbours = {sender for sender, receiver in EDGES if receiver == agent}
        expected = {f"/arm{agent}/joint_states", "/run/status"}
        expected |= {"/emergency_stop", "/emergency_stop/relay"}
        expected |= {f"/arm{other}/state" for other in neighbours}
        expected |= {f"/arm{other}/predictions" for other in neighbours if (agent, other) in EDGES}
        expected |= {"/leader/state"} if agent in PINNED else set()
        observer.spin_until(lambda a=agent, e=expected: subscriptions(a) >= e, "discovery")
        assert subscriptions(agent) == expected


def test_rclpy_decodes_every_topic(processes, observer):
    types = {
        "/arm2/joint_states": JointState,
        "/arm2/effort_controller/commands": Float64MultiArray,
        "/arm2/state": AgentState,
        "/arm2/predictions": Predictions,
        "/arm2/trigger": TriggerEvent,
        "/leader/state": LeaderState,
        "/plant/truth": GroundTruth,
        "/clock": Clock,
        "/scenario": String,
        "/run/status": RunStatus,
    }
    heard = {topic: observer.collect(kind, topic, WITH_HISTORY) for topic, kind in types.items()}
    processes.mas_gp("up", "manipulators", *ENDLESS, "--no-record")

    def at(topic, tick):
        return next((message for message in heard[topic] if message.tick == tick), None)

    observer.spin_until(lambda: all(heard.values()) and len(heard["/clock"]) > 60, "every topic")
    event = heard["/arm2/trigger"][-1]
    ticked = ("/arm2/state", "/arm2/predictions", "/leader/state", "/plant/truth")
    observer.spin_until(lambda: all(at(topic, event.tick + 1) for topic in ticked), "its tick")
    state, predictions, leader, truth = (at(topic, event.tick) for topic in ticked)
    # These have no tick, and may be read later than the others.
    for topic in ("/clock", "/arm2/effort_controller/commands"):
        observer.spin_until(lambda topic=topic: len(heard[topic]) > event.tick, topic)

    assert (event.agent, event.samples, event.stamp) == (2, state.samples, state.stamp)
    assert event.measure > event.threshold
    assert event.eta_after < event.eta_before
    assert state.mode == AgentState.TRACKING
    assert list(state.state) == pytest.approx(truth.states[4:8])
    assert list(leader.state[:2]) == pytest.approx(
        [math.sin(state.time / 2), math.cos(state.time / 2)]
    )
    assert (list(predictions.peers), len(predictions.means)) == ([3], 2)
    assert state.stamp in [message.clock for message in heard["/clock"]]
    assert state.command in [message.data for message in heard["/arm2/effort_controller/commands"]]
    assert "gain: 10" in heard["/scenario"][0].data
    assert heard["/run/status"][-1].node == "plant"

    # The next joint state reports the torque that was applied.
    after = at("/arm2/state", event.tick + 1).stamp
    [joints] = observer.spin_until(
        lambda: [each for each in heard["/arm2/joint_states"] if each.header.stamp == after], "it"
    )
    assert joints.name == ["shoulder", "elbow"]
    assert list(joints.effort) == pytest.approx(list(state.command))


def test_a_foreign_subscriber_neither_stands_in_for_a_node_nor_stalls_the_run(processes, observer):
    scenario = ["manipulators", *overrides("duration=3")]
    # The observer subscribes reliably to all that the absent nodes would, and then stops spinning.
    clock = observer.collect(Clock, "/clock", WITH_HISTORY)
    observer.collect(RunStatus, "/run/status", WITH_HISTORY)
    observer.collect(LeaderState, "/leader/state", WITH_HISTORY)
    observer.collect(GroundTruth, "/plant/truth", WITH_HISTORY)
    for agent in AGENTS:
        observer.collect(JointState, f"/arm{agent}/joint_states", WITH_HISTORY)
        observer.collect(AgentState, f"/arm{agent}/state", WITH_HISTORY)
        observer.collect(TriggerEvent, f"/arm{agent}/trigger", WITH_HISTORY)
    absent = ["agent 5", "recorder"]
    nodes = start_by_hand(processes, *scenario, without=absent)
    observer.spin_until(
        lambda: "waiting for agent 5, recorder" in nodes["plant"].stderr, "its word"
    )
    assert not clock

    frozen = processes.start(sys.executable, "-c", FROZEN_SUBSCRIBER)
    wait_until(lambda: "subscribed" in frozen.stderr, "the second subscriber")
    frozen.signal(signal.SIGSTOP)
    nodes |= {name: start_node(processes, name, *scenario) for name in absent}
    assert_same_as_simulate(processes, nodes["recorder"].wait().json(), *scenario)


FROZEN_SUBSCRIBER = """
import sys, time, rclpy
from mas_gp.msg import AgentState
rclpy.init()
node = rclpy.create_node("echo")
subscription = node.create_subscription(AgentState, "/arm1/state", print, 10)
while not subscription.get_publisher_count():
    time.sleep(0.1)
time.sleep(0.5)
print("subscribed", file=sys.stderr, flush=True)
rclpy.spin(node)
"""


def test_ros_args_move_a_node_and_remap_its_topics(processes, observer):
    remaps = ["-r", "__ns:=/left", "-r", "__node:=brain", "-r", "/leader/state:=/boss"]
    processes.mas_gp("agent", "manipulators", "--agent", "1", "--ros-args", *remaps)
    node = observer.node
    observer.spin_until(lambda: ("brain", "/left") in node.get_node_names_and_namespaces(), "it")
    for topic in ("/left/joint_states", "/boss"):
        observer.spin_until(lambda topic=topic: node.count_subscribers(topic) == 1, topic)
    for topic in ("/left/effort_controller/commands", "/arm1/state"):
        observer.spin_until(lambda topic=topic: node.count_publishers(topic) == 1, topic)


@pytest.mark.parametrize(
    ("arguments", "phrase"),
    [
        (["agent", "manipulators", "--agent", "7"], "agent 7 does not exist"),
        (["leader", "manipulators", "--ros-args", "-r", "nonsense"], "--ros-args"),
        (["leader", "manipulators", "--ros-args", "--params-file", "none.yaml"], "none.yaml"),
        (["coordinator", "manipulators"], "learning.strategy"),
        (["up", "manipulators", "--set", "learning.dataset=none.csv"], "none.csv"),
    ],
    ids=["agent", "remap", "parameters", "coordinator", "dataset"],
)
def test_bad_input_exits_2(processes, tmp_path, arguments, phrase):
    outcome = processes.mas_gp(*arguments).wait()
    outcome.assert_says(2, phrase)
    assert "panicked" not in outcome.stderr
    assert not (tmp_path / "runs").exists()


def test_markers_show_arms_references_graph_and_triggers(processes, observer):
    frames = observer.collect(MarkerArray, "/markers")
    processes.mas_gp("markers", "manipulators")
    processes.mas_gp("up", "manipulators", *ENDLESS, "--no-record")

    def shown(layer):
        markers = frames[-1].markers if frames else []
        return [marker for marker in markers if marker.ns == layer and marker.action == Marker.ADD]

    observer.spin_until(lambda: len(shown("references")) == 6 and shown("triggers"), "a trigger")
    assert sum(len(marker.points) for marker in shown("graph")) == 2 * len(EDGES)
    for arm, tip in zip(shown("arms"), shown("tips"), strict=True):
        shoulder, elbow, end, centre = ((p.x, p.y, p.z) for p in [*arm.points, *tip.points])
        assert [math.dist(shoulder, elbow), math.dist(elbow, end)] == pytest.approx([1, 1])
        assert end == pytest.approx(centre)
        assert (arm.header.frame_id, arm.pose.orientation.w) == ("world", 1)


def test_the_formation_follows_a_live_goal_and_rests_when_it_goes_silent(processes, observer):
    leader = "leader={topic: /goal, start: [0, 1], timeout: 2}"
    settings = overrides(leader, "plant.start=reference", "duration=600")
    run = processes.mas_gp("up", "manipulators_tuned", *settings, "--no-record")
    leaders = observer.collect(LeaderState, "/leader/state")
    truths = observer.collect(GroundTruth, "/plant/truth")
    publisher = observer.node.create_publisher(PoseStamped, "/goal", 10)
    goal = PoseStamped()
    timer = observer.node.create_timer(0.05, lambda: publisher.publish(goal))

    goal.header.frame_id = "camera"
    observer.spin_until(lambda: "camera" in run.stderr and leaders, "the frame to be refused")
    assert list(leaders[-1].state) == pytest.approx([0, 1, 0, 0])

    # The arms' plane stands upright in the world.
    goal.header.frame_id = "world"
    goal.pose.position.x, goal.pose.position.z = 0.4, 0.8
    observer.spin_until(lambda: math.dist(leaders[-1].state, [0.4, 0.8, 0, 0]) < 0.01, "the goal")
    assert leaders[-1].phase_rate > 0.9

    goal.header.frame_id = ""
    goal.pose.position.x, goal.pose.position.y = -0.9, 0.8
    observer.spin_until(lambda: leaders[-1].state[2] < -0.2, "the leader to set off")
    timer.cancel()

    def fastest_tip():
        states = truths[-1].states
        return max(math.hypot(*states[start + 2 : start + 4]) for start in range(0, 24, 4))

    observer.spin_until(lambda: leaders[-1].phase_rate < 1e-3 and fastest_tip() < 0.005, "rest")
    assert max(math.hypot(*each.state[2:]) for each in leaders) <= 0.5 + 1e-6
    assert max(math.hypot(*each.acceleration) for each in leaders) <= 0.5 + 1e-6
