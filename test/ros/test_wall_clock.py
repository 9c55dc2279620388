"""On the wall clock the plant waits for no one."""

import os
import signal
import time

from harness import overrides, wait_until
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


def test_ticks_that_an_agent_misses_are_counted(processes, observer):
    settings = [*WALL, *overrides("duration=4", "plant.start=reference")]
    run = processes.mas_gp("up", "manipulators", *settings, "--json", "--no-record")
    await_time(observer, 0.5)
    agent = run.children()["agent 2"]
    os.kill(agent, signal.SIGSTOP)
    time.sleep(0.1)
    os.kill(agent, signal.SIGCONT)
    assert run.wait().json()["missed_ticks"] * 6 * 800 >= 18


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
