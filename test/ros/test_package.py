"""What every ROS package is expected to do. `colcon test` runs these too: they need only rclpy."""

import time
from pathlib import Path

import pytest
from harness import LATCHED, WITH_HISTORY, overrides
from rcl_interfaces.msg import Log, Parameter, ParameterValue
from rcl_interfaces.srv import GetParameters, ListParameters, SetParameters
from std_msgs.msg import String

ONE_ARM = overrides("graph={agents: 1, edges: [], pinned: [1]}")


def call(observer, kind, name, **request):
    client = observer.node.create_client(kind, name)
    observer.spin_until(client.service_is_ready, name)
    response = client.call_async(kind.Request(**request))
    observer.spin_until(response.done, name)
    return response.result()


def test_the_scenario_is_shown_as_read_only_parameters(processes, observer):
    processes.mas_gp("leader", "manipulators", *overrides("control.gain=12"))
    listed = call(observer, ListParameters, "/leader/list_parameters", prefixes=["control"])
    assert "control.gain" in listed.result.names
    assert "rate" not in listed.result.names

    change = Parameter(name="control.gain", value=ParameterValue(type=3, double_value=1.0))
    (result,) = call(observer, SetParameters, "/leader/set_parameters", parameters=[change]).results
    assert not result.successful
    assert "read-only" in result.reason

    names = ["control.gain", "graph.agents", "control.lambda", "use_sim_time", "nothing"]
    gain, agents, weights, clock, nothing = call(
        observer, GetParameters, "/leader/get_parameters", names=names
    ).values
    assert (gain.double_value, agents.integer_value, clock.bool_value) == (12, 6, True)
    assert (list(weights.double_array_value), nothing.type) == ([1, 1], 0)


def test_an_agent_publishes_its_log_and_its_urdf(processes, observer):
    options = ["--agent", 2, "--backend", "hardware", *overrides("safety.dry_run=true")]
    processes.mas_gp("agent", "manipulators_hardware", *options)
    lines = observer.collect(Log, "/rosout", WITH_HISTORY)
    warning = observer.spin_until(lambda: [each for each in lines if each.level == 30], "a warning")
    assert (warning[0].name, warning[0].msg[:28]) == ("arm2.agent", "agent 2: no joint states yet")

    urdf = observer.collect(String, "/arm2/mas_gp/robot_description", LATCHED)
    assert '<robot name="two_link">' in observer.spin_until(lambda: urdf, "the URDF")[0].data
    # That topic is the driver's.
    assert observer.node.count_publishers("/arm2/robot_description") == 0


@pytest.mark.parametrize(
    ("variables", "shares_memory"),
    [
        ({"ROS_AUTOMATIC_DISCOVERY_RANGE": "LOCALHOST"}, False),
        ({"ROS_AUTOMATIC_DISCOVERY_RANGE": "SUBNET"}, False),
        ({"ROS_AUTOMATIC_DISCOVERY_RANGE": "SUBNET", "ROS_LOCALHOST_ONLY": "1"}, False),
        ({"FASTDDS_BUILTIN_TRANSPORTS": "UDPv4"}, False),
        ({"FASTDDS_BUILTIN_TRANSPORTS": "DEFAULT"}, True),
    ],
    ids=["localhost", "subnet", "localhost-only", "udp-on-localhost", "by-choice"],
)
def test_no_node_uses_shared_memory(processes, monkeypatch, variables, shares_memory):
    for name, value in variables.items():
        monkeypatch.setenv(name, value)
    settings = [*ONE_ARM, *overrides("duration=1", "plant.start=reference", "ros.clock=paced")]
    nodes = [processes.mas_gp("up", "manipulators", *settings, "--no-record")]
    nodes.append(processes.mas_gp("markers", "manipulators"))
    segments = set()
    while nodes[0].is_running():
        segments |= set(Path("/dev/shm").glob("fast*"))
        time.sleep(0.05)
    nodes[0].wait().assert_says(0)
    assert bool(segments) == shares_memory
