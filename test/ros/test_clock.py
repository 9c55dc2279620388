"""Which clock the nodes of real arms follow, when nothing tells them."""

import time

from bench import apart, lab
from builtin_interfaces.msg import Time
from mas_gp.msg import LeaderState
from mujoco_plant import TICK
from rosgraph_msgs.msg import Clock


def stamps(bench, arm):
    """Of the leader, the agent and the guard, in s."""
    leader = bench.run_until(lambda: bench.newest(LeaderState, "/leader/state"), "the leader")
    messages = [leader, bench.state(arm), bench.status(arm)]
    return [message.stamp.sec + message.stamp.nanosec * 1e-9 for message in messages]


def test_a_clock_that_the_driver_does_not_follow_is_ignored(processes):
    # On the wall clock a busy machine can hold the plant up, which must not count as stale here.
    settings = [*apart(1), "safety.stale_timeout=2"]
    with lab(processes, [TICK], settings, system_clock=True) as bench:
        (arm,) = bench.arms
        bench.start_all()
        bench.await_ready(bench.arms)
        clock = bench.operator.create_publisher(Clock, "/clock", 10)
        bench.run_until(lambda: clock.get_subscription_count() == 3, "the nodes to subscribe")

        # One stray message, and then a moment of a bag that is played with --clock.
        for count in (1, 20):
            for step in range(count):
                clock.publish(Clock(clock=Time(sec=42, nanosec=step * 10**7)))
                bench.run(2 * TICK)
            later = time.time() + 0.3
            bench.run_until(lambda t=later: min(stamps(bench, arm)) > t, "the system's time")
        assert "clock" not in bench.nodes["guard", arm].stderr


def test_a_simulators_clock_is_followed_through_a_pause(processes):
    with lab(processes, [TICK], apart(1)) as bench:
        (arm,) = bench.arms
        up = bench.up("--no-record")
        bench.form_up()
        stamps(bench, arm)
        time.sleep(1)
        assert max(stamps(bench, arm)) <= bench.plant.time
        assert bench.error_over(0.5) < 0.15
        assert "stale" not in up.stderr
        assert not arm.is_braked
