"""On the wall clock the plant waits for no one, so scripts/test runs these one at a time."""

import os
import signal
import time
from contextlib import suppress

import numpy as np
import pytest
from harness import is_alive, overrides, wait_until
from runs import AGENTS, await_time, read_bag

# The priority, where it can be had, keeps other work on this machine from costing ticks.
WALL = overrides("ros.clock=wall", "ros.priority=10")


def test_the_error_stays_near_that_of_lockstep(processes, tmp_path):
    scenario = ["manipulators", *WALL, *overrides("duration=16")]
    summary = processes.mas_gp("up", *scenario, "--json", "--out", "run").wait().json()
    simulated = processes.mas_gp("simulate", *scenario, "--json").wait().json()
    print("error", summary["steady_error"], "missed", summary["missed_ticks"])
    assert summary["steady_error"] <= 1.5 * simulated["steady_error"]

    bag = read_bag(tmp_path / "run")
    assert [len(bag[f"/arm{agent}/trigger"]) for agent in AGENTS] == summary["samples"]
    assert [truth.tick for truth in bag["/plant/truth"]] == list(range(3200))
    assert abs(bag["/plant/truth"][0].stamp.sec - time.time()) < 300
    assert all(0 <= state.time < 16 for agent in AGENTS for state in bag[f"/arm{agent}/state"])


def test_ticks_that_an_agent_misses_are_counted(processes, observer):
    settings = [*WALL, *overrides("duration=4", "plant.start=reference")]
    # A busy machine makes the pause longer, which must not end the run.
    settings += overrides("network.timeout=3")
    run = processes.mas_gp("up", "manipulators", *settings, "--json", "--no-record")
    await_time(observer, 0.5)
    agent = run.children()["agent 2"]
    os.kill(agent, signal.SIGSTOP)
    time.sleep(0.1)
    os.kill(agent, signal.SIGCONT)
    assert run.wait().json()["missed_ticks"] * 6 * 800 >= 18


def test_states_are_sent_at_the_networks_rate_and_every_sample_is_recorded(processes, tmp_path):
    settings = [*WALL, *overrides("duration=4", "network.rate=50")]
    summary = processes.mas_gp("up", "manipulators", *settings, "--json", "--out", "run")
    summary = summary.wait().json()
    bag = read_bag(tmp_path / "run")
    assert [truth.tick for truth in bag["/plant/truth"]] == [*range(0, 800, 4), 799]
    assert len(bag["/leader/state"]) == 201
    for agent, samples in zip(AGENTS, summary["samples"], strict=True):
        assert 150 < len(bag[f"/arm{agent}/state"]) <= 201
        assert len(bag[f"/arm{agent}/trigger"]) == samples


@pytest.mark.parametrize("pause", [0.06, 1])
def test_an_agent_that_gets_too_little_time_ends_the_run(processes, observer, tmp_path, pause):
    settings = [*WALL, *overrides("duration=60", "plant.start=reference")]
    run = processes.mas_gp("up", "manipulators", *settings, "--out", "run")
    await_time(observer, 0.5)
    agent, plant = (run.children()[name] for name in ("agent 2", "plant"))

    # How many pauses it takes depends on how much time the agent gets between them.
    with suppress(ProcessLookupError):
        while is_alive(plant):
            os.kill(agent, signal.SIGSTOP)
            time.sleep(pause)
            os.kill(agent, signal.SIGCONT)
            time.sleep(0.002)
    run.wait().assert_says(1, "ticks are missed", "the run was stopped", "agent 2", "overloaded")
    assert processes.mas_gp("report", "run", "--json").wait().json()["peak_error"] < 3

    # The report has an arm only while its agent speaks. The truth has it meanwhile too.
    truth = read_bag(tmp_path / "run")["/plant/truth"]
    assert max(np.hypot(*tick.states[6:8]) for tick in truth) < 3


def test_a_rate_that_no_machine_holds_gives_a_warning_and_a_stop(processes):
    run = processes.mas_gp("up", "seven_joints", *overrides("ros.clock=wall", "rate=20000"))
    outcome = run.wait()
    outcome.assert_says(1, "ticks are missed", "the run was stopped", "lower `rate`")
    assert "diverged" not in outcome.stderr


def test_the_coordinator_orders_samples(processes):
    settings = [*WALL, *overrides("duration=4", "learning.strategy=centralized")]
    summary = (
        processes.mas_gp("up", "manipulators", *settings, "--json", "--no-record").wait().json()
    )
    simulated = processes.mas_gp("simulate", "manipulators", *settings, "--json").wait().json()
    assert 0.5 < sum(summary["samples"]) / sum(simulated["samples"]) < 2


def test_a_node_says_so_if_it_cannot_have_its_priority(processes):
    unprivileged = ["setpriv", "--bounding-set=-sys_nice", "prlimit", "--rtprio=0"]
    leader = processes.start(*unprivileged, "mas_gp", "leader", "manipulators", *WALL)
    wait_until(lambda: "cannot have real-time priority 10" in leader.stderr, "its warning")
    assert leader.is_running()
