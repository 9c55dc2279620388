"""Nodes that die, freeze and return, and links that fail, with MuJoCo as the plant."""

import signal
from pathlib import Path

import numpy as np
from bench import AGENT, GUARD, LAP, MAX_JOINT_SPEED, STOPPING_DISTANCE, SUCCESSOR, apart, lab, line
from harness import wait_until
from hosts import HOSTS, make_hosts, on, shell
from mas_gp.msg import AgentState
from mujoco_plant import TICK

IN_FORMATION = 0.1  # ‖ϑ‖ of one arm


def fell(bench, arm, number):
    """Signals an agent, and checks that its guard takes over in time and the arm stays close."""
    start = bench.plant.time
    bench.nodes["agent", arm].signal(number)
    bench.run(0.3)
    takeover = arm.turns(start)[-1]
    travel = bench.travel(arm, start)
    print(f"{number.name}: guard after {takeover.time - start:.3f} s, travel {travel:.3f} m")
    assert takeover.sender == GUARD
    assert takeover.time - start <= 0.1
    assert travel < STOPPING_DISTANCE


def await_saved_samples(bench, arm):
    """Lets the plant stand until the agent has told of its last tick, and has written its samples,
    which it does after its torque. Gives their number."""
    file = bench.processes.folder / f"run/samples/agent{arm.number}.csv"

    def saved():
        state = bench.newest(AgentState, f"/arm{arm.number}/state")
        is_of_last_tick = state.stamp == bench.plant.stamp
        rows = sum(line[0].isdigit() for line in file.read_text().splitlines())
        return is_of_last_tick and rows == state.samples and rows

    return wait_until(saved, "the samples to be saved")


def assert_rejoins(bench, arm):
    bench.enable(arm)
    enabled = bench.plant.time
    bench.run(5)
    assert bench.state(arm).mode == AgentState.TRACKING
    errors = np.linalg.norm(bench.errors(arm, enabled), axis=1)
    back = TICK * (np.flatnonzero(errors > IN_FORMATION).max(initial=0) + 1)
    print(f"back in formation after {back:.2f} s")
    assert back < 4.9


def test_an_agent_is_killed_and_frozen_and_comes_back(processes):
    with lab(processes, [TICK] * 3, line(3)) as bench:
        first, middle, last = bench.arms
        bench.start_all()
        bench.form_up()
        bench.run(1)
        listeners = list(Path("/dev/shm").glob("fastrtps_port74??_el"))
        assert len(listeners) == 1, "only the plant may listen on shared memory"

        samples = await_saved_samples(bench, middle)
        fell(bench, middle, signal.SIGKILL)
        assert bench.state(last).mode == AgentState.HOLDING, "its way to the leader is gone"
        assert bench.error_over(0.5, [first]) < IN_FORMATION

        bench.start("agent", middle)
        bench.await_mode(middle, AgentState.DISARMED)
        assert bench.state(middle).samples == samples > 0
        assert_rejoins(bench, middle)
        bench.await_mode(last, AgentState.TRACKING)
        assert bench.error_over(0.5, [last]) < IN_FORMATION

        fell(bench, middle, signal.SIGSTOP)
        bench.nodes["agent", middle].signal(signal.SIGCONT)
        bench.await_mode(middle, AgentState.STOPPED)
        assert bench.state(middle).stop_cause == AgentState.GUARD_TOOK_OVER
        assert_rejoins(bench, middle)

        assert middle.senders() == [GUARD, AGENT, GUARD, SUCCESSOR, GUARD, SUCCESSOR]
        assert first.senders() == last.senders() == [GUARD, AGENT]
        assert all(np.abs(arm.since(0)[:, 7:]).max() < MAX_JOINT_SPEED for arm in bench.arms)


def test_a_hiccup_trips_nothing_and_a_dead_guard_is_stood_in_for(processes):
    with lab(processes, [TICK], apart(1)) as bench:
        (arm,) = bench.arms
        bench.start_all()
        bench.form_up()
        for kind, seconds in [("agent", 4 * TICK), ("guard", 0.3)]:
            bench.nodes[kind, arm].signal(signal.SIGSTOP)
            bench.run(seconds)
            bench.nodes[kind, arm].signal(signal.SIGCONT)
            bench.run(0.5)
        assert bench.state(arm).mode == AgentState.TRACKING
        assert bench.status(arm).takeovers == 0

        bench.nodes["guard", arm].signal(signal.SIGKILL)
        bench.await_mode(arm, AgentState.STOPPED)
        assert bench.state(arm).stop_cause == AgentState.GUARD_LOST
        assert bench.travel(arm, bench.plant.time) < STOPPING_DISTANCE
        assert "no guard" in bench.refusal(arm)

        bench.start("guard", arm)
        bench.run_until(lambda: arm.commands[-1].sender == SUCCESSOR, "the new guard's commands")
        bench.form_up()
        assert arm.senders() == [GUARD, AGENT, SUCCESSOR, AGENT]


def lose(percent):
    """Drops this share of the packets between hosts. An arm's own driver is never cut off."""
    for host in HOSTS:
        others = ", ".join(f"10.0.0.{other}" for other in HOSTS if other != host)
        rule = f"ip saddr {{ {others} }} numgen random mod 100 <= {percent - 1} counter drop"
        addition = f"add rule ip link input {rule}" if percent else ""
        shell(f"ip netns exec host{host} nft 'flush chain ip link input; {addition}'")


def dropped(host):
    return int(shell(f"ip netns exec host{host} nft list ruleset").split("packets")[1].split()[0])


def test_three_hosts_bear_packet_loss_and_a_partition(processes):
    make_hosts()
    with lab(processes, [TICK] * 3, line(3)) as bench:
        bench.start("leader", on=on(1))
        for host, arm in zip(HOSTS, bench.arms, strict=True):
            bench.start("guard", arm, on(host))
            bench.start("agent", arm, on(host))
        bench.form_up()

        # The first lap is spent learning, which would hide what the loss does.
        bench.run(LAP)
        lose(10)
        lossy = bench.error_over(LAP)
        assert all(dropped(host) > 0.1 * LAP / TICK for host in HOSTS)
        lose(0)
        clean = bench.error_over(LAP)
        print(f"error {clean:.4f}, and {lossy:.4f} at 10% loss")
        assert lossy <= 2 * clean

        lose(100)
        bench.run(2)
        modes = [bench.state(arm).mode for arm in bench.arms]
        assert modes == [AgentState.TRACKING, AgentState.HOLDING, AgentState.HOLDING]
        lose(0)
        healed = bench.plant.time
        for arm in bench.arms:
            bench.await_mode(arm, AgentState.TRACKING)
        print(f"in formation {bench.plant.time - healed:.2f} s after the partition")
        bench.run(1)
        assert bench.error_over(1) <= 2 * clean
        assert all(arm.senders() == [GUARD, AGENT] for arm in bench.arms)
