"""Drivers and wiring that lie, with MuJoCo as the plant."""

import numpy as np
from bench import apart, lab
from mas_gp.msg import AgentState
from mujoco_plant import TICK
from sensor_msgs.msg import JointState

SPEED_LIMIT = 1.5  # rad/s
SLOW = [
    *apart(1),
    f"safety.max_joint_speed={SPEED_LIMIT}",
    "leader.path=['0.7 + 0.3*sin(t)', '0.8 + 0.3*sin(1.4*t)']",
    "formation=null",
]


def assert_is_secured(bench, arm, start, phrase):
    """`start` is when the fault began. The brakes may hold already."""
    bench.run_until(lambda: arm.is_braked or bench.plant.time > start + 3, "the brakes")
    guard, motion = bench.nodes["guard", arm], arm.since(start)
    assert arm.is_braked, guard.stderr
    speed, travel = np.abs(motion[:, 7:]).max(), np.linalg.norm(motion[-1, 1:3] - motion[0, 1:3])
    print(f"secured after {bench.plant.time - start:.2f} s: {speed:.2f} rad/s, {travel:.3f} m")
    assert speed < 3 * SPEED_LIMIT
    bench.run_until(lambda: phrase in guard.stderr, f"`{phrase}` in the guard's log")


def test_joints_in_the_other_order_are_secured_although_never_enabled(processes):
    with lab(processes, [TICK], SLOW, manager=False) as bench:
        (arm,) = bench.arms
        arm.misapply = lambda torque: torque[::-1]
        bench.start("guard", arm)
        bench.run_until(lambda: arm.commands, "the hold")
        assert_is_secured(bench, arm, arm.commands[0].time, "another order than plant.joints")


def test_wrong_velocities_and_one_message_of_zeros_are_borne_but_frozen_values_are_not(processes):
    with lab(processes, [TICK], SLOW) as bench:
        (arm,) = bench.arms
        bench.start_all()
        bench.form_up()
        guard = bench.nodes["guard", arm]

        arm.misread = lambda position, velocity: (0 * position, 0 * velocity)
        bench.run(TICK)
        arm.misread = lambda position, velocity: (position, -velocity)
        bench.run(2)
        assert bench.state(arm).mode == AgentState.TRACKING
        assert not arm.is_braked
        for phrase in ("dropped a joint state", "disagrees with its positions"):
            bench.run_until(lambda phrase=phrase: phrase in guard.stderr, phrase)

        frozen = arm.data.qpos.copy(), arm.data.qvel.copy()
        arm.misread = lambda *_: frozen
        assert_is_secured(bench, arm, bench.plant.time, "repeats its last values")
        bench.await_mode(arm, AgentState.STOPPED)
        assert bench.state(arm).stop_cause == AgentState.IMPLAUSIBLE_MOTION


def test_a_forgotten_joint_state_publisher_is_named_and_moves_nothing(processes):
    with lab(processes, [TICK], SLOW) as bench:
        (arm,) = bench.arms
        bench.start("guard", arm)
        bench.run_until(lambda: arm.commands, "the hold")
        bench.run(3)
        start = bench.plant.time
        publisher = bench.operator.create_publisher(JointState, "/arm1/joint_states", 10)
        zeros = JointState(name=arm.design.joints, position=[0.0, 0.0])

        def publish():
            zeros.header.stamp = bench.operator.get_clock().now().to_msg()
            publisher.publish(zeros)
            return arm.is_braked

        bench.run_until(publish, "the brakes")
        assert bench.travel(arm, start) < 0.005
        guard = bench.nodes["guard", arm]
        bench.run_until(lambda: "joint_state_publisher" in guard.stderr, "the cause")


def test_a_timeout_in_milliseconds_keeps_the_arm_from_being_enabled(processes):
    with lab(processes, [TICK], [*SLOW, "safety.guard_timeout=50"]) as bench:
        (arm,) = bench.arms
        bench.start_all()
        bench.await_ready([arm])
        assert "safety.guard_timeout: 50 is read in s" in bench.refusal(arm)
        assert "safety.guard_timeout" in bench.nodes["leader", None].stderr
