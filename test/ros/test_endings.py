"""However a simulated run ends, all its nodes end, the cause is told, and the bag is whole."""

import os
import re
import signal
import subprocess
import time
from pathlib import Path

import pytest
from firewall import dropping_packets_to, udp_ports
from harness import TIMEOUT, WITH_HISTORY, is_alive, overrides, wait_until
from mas_gp.msg import AgentState, RunStatus
from runs import (
    AGENTS,
    ENDLESS,
    assert_is_whole,
    assert_same_as_simulate,
    await_time,
    read_bag,
    start_by_hand,
    start_node,
)

IMPATIENT = overrides("ros.node_timeout=3")
PATIENT = overrides(f"ros.node_timeout={TIMEOUT}")


def running(processes, observer, *arguments):
    """A run that is under way, and its nodes."""
    run = processes.mas_gp("up", "manipulators", *ENDLESS, "--out", "run", *arguments)
    await_time(observer, 0.5)
    nodes = run.children()
    assert len(nodes) == 9
    return run, nodes


def assert_all_ended(nodes):
    assert [name for name, pid in nodes.items() if is_alive(pid)] == []


def test_ctrl_c_stops_every_node_and_leaves_a_whole_bag(processes, observer, tmp_path):
    run, nodes = running(processes, observer)
    run.ctrl_c()
    outcome = run.wait()
    outcome.assert_says(1, "error: interrupted at t = ", str(tmp_path / "run"))
    assert_all_ended(nodes)

    bag = read_bag(tmp_path / "run")
    assert_is_whole(bag)
    assert {len(bag[f"/arm{agent}/state"]) for agent in AGENTS} == {len(bag["/plant/truth"])}
    assert (tmp_path / "run/report.html").exists()


def test_ctrl_c_waits_until_lost_packets_are_sent_again(processes, observer, tmp_path):
    states = observer.collect(AgentState, "/arm1/state")
    run, nodes = running(processes, observer, *PATIENT)
    with dropping_packets_to(nodes["recorder"], udp_ports(nodes["agent 1"])):
        observer.spin_for(0.2)
        run.ctrl_c()
        # For longer than the nodes wait if one of them has died.
        observer.spin_for(5)
    run.wait().assert_says(1, "error: interrupted at t = ")

    bag = read_bag(tmp_path / "run")
    assert_is_whole(bag)
    assert bag["/arm1/state"][-1].tick >= states[-1].tick


# As Fast DDS does now and then: a node is never destroyed, and an exit handler waits for it.
STUCK_MIDDLEWARE = """
#include <stdlib.h>
#include <unistd.h>
static void hang(void) { for (;;) pause(); }
int rcl_node_fini(void *node) { atexit(hang); hang(); return 0; }
"""


def test_nodes_end_even_if_their_middleware_does_not(processes, observer, tmp_path):
    library = tmp_path / "stuck.so"
    compile_it = ["cc", "-shared", "-fPIC", "-xc", "-", "-o", library]
    subprocess.run(compile_it, input=STUCK_MIDDLEWARE, text=True, check=True)
    up = ["mas_gp", "up", "manipulators", *ENDLESS, "--out", "run"]
    run = processes.start("env", f"LD_PRELOAD={library}", *up)
    await_time(observer, 0.5)
    run.ctrl_c()
    run.wait().assert_says(1, "middleware did not shut down", "error: interrupted at t = ")
    assert_is_whole(read_bag(tmp_path / "run"))


@pytest.mark.parametrize("victim", ["agent 3", "plant"])
def test_a_killed_node_ends_the_run_with_its_name(processes, observer, tmp_path, victim):
    run, nodes = running(processes, observer)
    os.kill(nodes[victim], signal.SIGKILL)
    outcome = run.wait()
    outcome.assert_says(1, f"error: {victim} died of signal 9", "t = ")
    assert (outcome.stderr.count("error:"), outcome.stdout) == (1, "")
    assert_all_ended(nodes)
    assert_is_whole(read_bag(tmp_path / "run"), [1, 2, 4, 5, 6])


@pytest.mark.parametrize("victim", ["agent 2", "leader", "plant", "recorder"])
def test_a_frozen_node_ends_the_run_with_its_name(processes, observer, tmp_path, victim):
    run, nodes = running(processes, observer, *IMPATIENT)
    os.kill(nodes[victim], signal.SIGSTOP)
    run.wait().assert_says(1, f"{victim} died or froze")
    assert_all_ended(nodes)
    bag = read_bag(tmp_path / "run")
    assert bag["/arm1/trigger"]
    # What was sent to a frozen recorder may have gone with the nodes that sent it.
    if victim != "recorder":
        assert_is_whole(bag, [1, 3, 4, 5, 6])


def test_a_node_that_pauses_changes_no_number(processes, observer):
    scenario = ["manipulators", *overrides("duration=4", "ros.clock=paced")]
    run = processes.mas_gp("up", *scenario, "--json", "--no-record")
    await_time(observer, 0.2)
    listeners = list(Path("/dev/shm").glob("fastrtps_port74??_el"))
    assert len(listeners) == 1, "only the observer may listen on shared memory"
    # For longer than any publisher's history lasts.
    recorder = run.children()["recorder"]
    os.kill(recorder, signal.SIGSTOP)
    time.sleep(2.5)
    os.kill(recorder, signal.SIGCONT)
    assert_same_as_simulate(processes, run.wait().json(), *scenario)


def test_without_up_the_nodes_notice_a_death_themselves(processes, observer):
    nodes = start_by_hand(processes, "manipulators", *ENDLESS, *IMPATIENT)
    await_time(observer, 0.5)
    nodes["agent 4"].signal(signal.SIGKILL)
    outcomes = {name: node.wait() for name, node in nodes.items()}
    for name in ("plant", "recorder"):
        outcomes[name].assert_says(1, "agent 4 died or froze")


def test_the_plant_stays_for_a_node_that_missed_its_last_word(processes, observer):
    nodes = start_by_hand(processes, "manipulators", *ENDLESS, without=["agent 3"])
    nodes["agent 3"] = start_node(processes, "agent 3", "manipulators", *ENDLESS, *PATIENT)
    await_time(observer, 0.5)
    with dropping_packets_to(nodes["agent 3"].pid):
        nodes["plant"].ctrl_c()
        nodes["agent 1"].wait()
        time.sleep(2)
    assert nodes["agent 3"].wait(30).status == 0


def test_a_node_that_never_comes_is_named(processes):
    arguments = ["manipulators", *overrides("ros.start_timeout=4"), "--agents", "1,2,3,4,6"]
    processes.mas_gp("up", *arguments, "--no-record").wait().assert_says(1, "agent 5 did not join")


def test_when_up_is_killed_its_nodes_end(processes, observer, tmp_path):
    run, nodes = running(processes, observer)
    run.signal(signal.SIGKILL)
    wait_until(lambda: not any(map(is_alive, nodes.values())), "the nodes to end")
    assert_is_whole(read_bag(tmp_path / "run"))


def test_a_second_run_in_the_domain_is_refused_and_spoils_nothing(processes, observer, tmp_path):
    scenario = ["manipulators", *overrides("duration=4", "ros.clock=paced"), *PATIENT]
    first = processes.mas_gp("up", *scenario, "--json", "--no-record")
    await_time(observer, 0.1)
    # A frozen plant cannot be discovered, as if discovery were slow.
    plant = first.children()["plant"]
    os.kill(plant, signal.SIGSTOP)
    try:
        second = processes.mas_gp("up", "manipulators", "--out", "second").wait()
        bare_plant = processes.mas_gp("plant", "manipulators").wait()
    finally:
        os.kill(plant, signal.SIGCONT)
    for refused in (second, bare_plant):
        refused.assert_says(1, "error: another simulated run", "ROS_DOMAIN_ID\n")
    assert not (tmp_path / "second").exists()
    assert_same_as_simulate(processes, first.wait().json(), *scenario)


def test_a_run_gives_way_to_one_on_another_machine(processes, observer):
    rival = observer.node.create_publisher(RunStatus, "/run/status", WITH_HISTORY)
    rival.publish(RunStatus(node="plant", instance=1, phase=RunStatus.RUNNING))
    outcome = processes.mas_gp("up", "manipulators", *ENDLESS, "--no-record").wait()
    outcome.assert_says(1, "error: another simulated run", "ROS_DOMAIN_ID")


def test_a_run_in_another_domain_is_let_be(processes, observer):
    first, _ = running(processes, observer)
    scenario = ["manipulators", *overrides("duration=1")]
    up = ["mas_gp", "up", *scenario, "--json", "--no-record"]
    second = processes.start("env", "ROS_DOMAIN_ID=7", *up)
    assert_same_as_simulate(processes, second.wait().json(), *scenario)
    first.ctrl_c()
    first.wait().assert_says(1, "error: interrupted at t = ")


FAILURES = {
    "stopped": ["manipulators", *overrides("learning.strategy=none")],
    "diverged": ["toy", *overrides("network.delay=0.005", "plant.unknown=['1000*x2^3 + 1000']")],
}


@pytest.mark.parametrize("failure", FAILURES)
def test_a_run_that_fails_ends_as_simulate_does(processes, tmp_path, failure):
    simulated = processes.mas_gp("simulate", *FAILURES[failure]).wait()
    [moment] = re.findall(r"\w+ at t = [\d.]+ s", simulated.stderr.rpartition("error:")[2])
    outcome = processes.mas_gp("up", *FAILURES[failure], "--out", "run").wait()
    outcome.assert_says(1, "error: agent ", moment, "what was recorded is in")
    assert outcome.stderr.count("error:") == 1
    assert read_bag(tmp_path / "run")["/arm1/state"]
    assert (tmp_path / "run/report.html").exists()
