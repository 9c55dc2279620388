"""In lockstep, the nodes give the simulator's numbers."""

import time
from collections import Counter
from pathlib import Path

import pytest
from firewall import dropping_packets_to, udp_ports
from harness import WITH_HISTORY, overrides, wait_until
from mas_gp.msg import RunStatus
from mcap.reader import make_reader
from mcap_ros2.decoder import DecoderFactory
from rosgraph_msgs.msg import Clock
from runs import (
    AGENTS,
    assert_is_whole,
    assert_same_as_simulate,
    read_bag,
    start_by_hand,
    start_node,
)


def test_the_demo_equals_simulate_and_its_bag_decodes(processes, tmp_path):
    summary = processes.start(Path(__file__).parents[2] / "scripts/demo", "--json").wait(500).json()
    assert_same_as_simulate(processes, summary, "manipulators")

    [folder] = (tmp_path / "runs").iterdir()
    assert Path(summary["folder"]) == folder
    assert (folder / "report.html").stat().st_size > 0
    bag = read_bag(folder)
    assert_is_whole(bag)
    assert [len(bag[f"/arm{agent}/trigger"]) for agent in AGENTS] == summary["samples"]
    assert len(bag["/arm1/state"]) == len(bag["/leader/state"]) == len(bag["/plant/truth"]) == 8000
    assert bag["/scenario"][0].data == (folder / "scenario.yaml").read_text()

    triggers = [f"/arm{agent}/trigger" for agent in AGENTS]
    with (folder / "bag/bag_0.mcap").open("rb") as file:
        reader = make_reader(file, decoder_factories=[DecoderFactory()])
        counts = Counter(event.agent for *_, event in reader.iter_decoded_messages(triggers))
    assert [counts[agent] for agent in AGENTS] == summary["samples"]


def test_the_samples_are_those_that_simulate_stores(processes, tmp_path):
    for command in ("up", "simulate"):
        run = processes.mas_gp(command, "manipulators", "--set", "duration=1", "--out", command)
        assert "steady error" in run.wait().stdout
    for agent in AGENTS:
        over_ros, simulated = (
            tmp_path / f"{run}/samples/agent{agent}.csv" for run in ("up", "simulate")
        )
        assert over_ros.read_text() == simulated.read_text()


VARIANTS = {
    "tuned": ["manipulators_tuned"],
    "friction": ["manipulators_friction"],
    "centralized": ["manipulators", "learning.strategy=centralized"],
    "optimal": ["manipulators", "learning.strategy=centralized_optimal", "agents.2.cost=5"],
    "strict": ["manipulators", "learning.strategy=distributed_strict", "learning.fusion=moe"],
    "periodic": ["manipulators", "learning.strategy=periodic"],
    "offline": ["manipulators", "learning.strategy=offline", "duration=0.5"],
    "exact": ["manipulators", "learning.strategy=exact"],
    "toy": ["toy", "network.delay=0.005"],
    "none": ["toy", "network.delay=0.005", "learning.strategy=none"],
    "long_delay": ["manipulators", "learning.strategy=centralized", "network.delay=0.03"],
    "network_rate": ["manipulators_tuned", "network.rate=30", "learning.strategy=centralized"],
    "physical_network_rate": ["small_arms", "network.rate=100", "network.delay=0.014"],
    "noise": ["manipulators_hardware", "plant.sensor_noise.velocity=0.001", "seed=3"],
}


@pytest.mark.parametrize("variant", VARIANTS)
def test_up_equals_simulate(processes, tmp_path, variant):
    name, *assignments = VARIANTS[variant]
    scenario = [name, *overrides("duration=2", *assignments)]
    summary = processes.mas_gp("up", *scenario, "--json", "--no-record").wait().json()
    assert_same_as_simulate(processes, summary, *scenario)
    assert not (tmp_path / "runs").exists()


def test_in_the_convoy_the_peers_predictions_count(processes):
    scenario = ["convoy", *overrides("duration=6")]
    summary = processes.mas_gp("up", *scenario, "--json", "--no-record").wait().json()
    assert_same_as_simulate(processes, summary, *scenario)
    samples = summary["samples"]
    assert samples[2] < samples[1] / 2
    assert samples[5] < samples[4] / 2


def test_a_leader_on_waypoints(processes, tmp_path):
    (tmp_path / "waypoints.csv").write_text("x,y\n0,1\n0.3,1\n0.3,0.7\n")
    scenario = ["manipulators", *overrides("duration=2", "leader={waypoints: waypoints.csv}")]
    summary = processes.mas_gp("up", *scenario, "--json", "--no-record").wait().json()
    assert_same_as_simulate(processes, summary, *scenario)


def test_no_delay_becomes_one_tick_and_up_says_so(processes):
    outcome = processes.mas_gp("up", "toy", "--set", "duration=1", "--json", "--no-record").wait()
    outcome.assert_says(0, "network.delay")
    assert_same_as_simulate(
        processes, outcome.json(), "toy", *overrides("duration=1", "network.delay=0.005")
    )


@pytest.mark.parametrize("late", ["plant", "recorder", "agent 2"])
def test_a_late_node_loses_no_tick_and_no_event(processes, observer, tmp_path, late):
    scenario = ["manipulators", *overrides("duration=2")]
    nodes = start_by_hand(processes, *scenario, "--out", "run", without=[late])
    count = len(nodes) + 1
    observer.spin_until(lambda: observer.count_nodes() == count, "the others")
    time.sleep(1)
    nodes[late] = start_node(processes, late, *scenario, "--out", "run")

    assert_same_as_simulate(processes, nodes["recorder"].wait().json(), *scenario)
    assert [node.wait().status for node in nodes.values()] == [0] * len(nodes)
    assert_is_whole(read_bag(tmp_path / "run"))


def test_a_run_begins_only_when_its_nodes_have_found_each_other(processes, observer):
    scenario = ["manipulators", *overrides("duration=1")]
    clock = observer.collect(Clock, "/clock", WITH_HISTORY)
    statuses = observer.collect(RunStatus, "/run/members", WITH_HISTORY)
    nodes = start_by_hand(processes, *scenario, without=["agent 1"])
    observer.spin_until(lambda: len({each.node for each in statuses}) == 7, "the others")

    new_ports = f"!= {udp_ports()}"
    with dropping_packets_to(nodes["recorder"].pid, new_ports):
        start_node(processes, "agent 1", *scenario)
        observer.spin_until(lambda: any(each.node == "agent 1" for each in statuses), "agent 1")
        observer.spin_for(3)
        assert not clock
    assert_same_as_simulate(processes, nodes["recorder"].wait().json(), *scenario)


def test_up_on_two_machines(processes):
    scenario = ["manipulators", *overrides("duration=1")]
    first = processes.mas_gp("up", *scenario, "--agents", "1,2,3", "--json", "--no-record")
    wait_until(lambda: "waiting for agent 4, agent 5, agent 6" in first.stderr, "the plant's word")
    second = processes.mas_gp("up", *scenario, "--agents", "4,5,6", "--no-record")
    assert_same_as_simulate(processes, first.wait().json(), *scenario)
    assert second.wait().status == 0
