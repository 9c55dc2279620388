"""Simulated runs over ROS: starting them node by node, and reading what they recorded."""

from collections import defaultdict

from harness import TIMEOUT, overrides
from mas_gp.msg import AgentState
from rosbags.highlevel import AnyReader

AGENTS = range(1, 7)

# A run that outlasts any wait of a test. Every node checks its whole path, so it is no longer.
ENDLESS = overrides(f"duration={2 * TIMEOUT}", "ros.clock=paced")


def assert_same_as_simulate(processes, summary, *scenario):
    """Every figure, to the last digit."""
    simulated = processes.mas_gp("simulate", *scenario, "--json").wait().json()
    assert {**summary, "folder": None} == {**simulated, "folder": None}


def start_node(processes, name, *arguments):
    """Starts `plant`, `agent 3`, ... by hand."""
    command, *number = name.split()
    flags = ["--agent", *number] if number else ["--json"] * (command == "recorder")
    return processes.mas_gp(command, *flags, *arguments)


def start_by_hand(processes, *arguments, without=()):
    names = ["plant", "leader", "recorder", *(f"agent {number}" for number in AGENTS)]
    return {name: start_node(processes, name, *arguments) for name in names if name not in without}


def await_time(observer, seconds, agent=3):
    """Waits until an agent has got that far."""
    states = observer.collect(AgentState, f"/arm{agent}/state")
    observer.spin_until(lambda: states and states[-1].time >= seconds, f"t = {seconds} s")


def read_bag(folder):
    """The messages of a run's bag by topic, as `rosbags` decodes them from the bag alone."""
    messages = defaultdict(list)
    with AnyReader([folder / "bag"]) as reader:
        for connection, _, data in reader.messages():
            messages[connection.topic].append(reader.deserialize(data, connection.msgtype))
    return messages


def assert_is_whole(bag, agents=AGENTS):
    """No tick is missing up to an agent's last, and no event up to its last sample."""
    for agent in agents:
        states, events = bag[f"/arm{agent}/state"], bag[f"/arm{agent}/trigger"]
        assert [state.tick for state in states] == list(range(len(states)))
        assert [event.samples for event in events] == list(range(1, states[-1].samples + 1))
        assert events


def bag_span(folder):
    """When a run's bag starts and ends, in s since 1970."""
    with AnyReader([folder / "bag"]) as reader:
        return reader.start_time / 1e9, reader.end_time / 1e9
