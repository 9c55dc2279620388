"""How well arms track when MuJoCo moves them, with a friction, a payload and a command delay that
no agent is told. Each test prints its figure."""

import os
from dataclasses import replace

import numpy as np
import pytest
from bench import LAP, MAX_JOINT_SPEED, STOPPING_DISTANCE, apart, lab, line
from mas_gp.msg import AgentState, GuardStatus
from mujoco_plant import OFFSET, TICK, TWO_LINK

# MuJoCo's velocities are clean, which allows a faster observer than the scenario's.
QUICK = ["control.observer=150"]

# The first lap's error depends on where the arms are enabled: at this many places on the lap.
PLACES = int(os.environ.get("MAS_GP_TEST_PLACES", "1"))


@pytest.mark.parametrize("place", range(PLACES))
@pytest.mark.parametrize(
    ("design", "delay", "settings", "target"),
    [
        pytest.param(TWO_LINK, TICK, [], 0.15, id="two-link"),
        pytest.param(OFFSET, TICK, [], 0.15, id="second-arm"),
        pytest.param(TWO_LINK, 0, QUICK, 0.03, id="quick-no-delay"),
        pytest.param(TWO_LINK, TICK, QUICK, 0.05, id="quick-one-tick"),
    ],
)
def test_six_arms_hold_their_formation(processes, design, delay, settings, target, place):
    with lab(processes, [delay] * 6, settings, design) as bench:
        bench.start_all()
        bench.await_ready(bench.arms)
        bench.run(LAP * place / PLACES)
        bench.form_up()
        bench.run(3)
        error = bench.error_over(LAP)
        print(f"steady error {error:.4f}")
        assert error <= target
        for arm in bench.arms:
            assert bench.state(arm).mode == AgentState.TRACKING
            assert bench.state(arm).command_delay == pytest.approx(delay, abs=0.001)


@pytest.mark.parametrize("design", [TWO_LINK, OFFSET], ids=["two-link", "second-arm"])
def test_the_default_on_hardware_tracks_within_a_millimetre(processes, design):
    design = replace(design, scenario="manipulators_hardware")
    with lab(processes, [TICK] * 2, line(2), design) as bench:
        bench.start_all()
        bench.form_up()
        bench.run(LAP)
        start = bench.plant.time
        bench.run(LAP)
        errors = [np.linalg.norm(bench.errors(arm, start)[:, :2], axis=1) for arm in bench.arms]
        error = max(map(np.max, errors))
        print(f"position error {1e3 * error:.2f} mm")
        assert error < 0.001


@pytest.mark.parametrize("design", [TWO_LINK, OFFSET], ids=["two-link", "second-arm"])
def test_an_arm_that_does_not_learn_is_stopped_safely(processes, design):
    settings = [*apart(1), "learning.strategy=none", "control.observer=0"]
    with lab(processes, [TICK], settings, design) as bench:
        (arm,) = bench.arms
        bench.start_all()
        bench.enable()
        start = bench.plant.time
        bench.await_mode(arm, AgentState.STOPPED)
        assert bench.state(arm).stop_cause == AgentState.TRACKING_ERROR
        assert bench.travel(arm, bench.plant.time) < STOPPING_DISTANCE
        bench.await_guard(arm, GuardStatus.HOLDING)
        assert np.abs(arm.since(start)[:, 7:]).max() < MAX_JOINT_SPEED


def test_with_any_delay_an_arm_tracks_or_is_stopped(processes):
    delays = [0, 0.003, 0.008, 0.014, 0.02, 0.035]
    with lab(processes, delays, apart(len(delays))) as bench:
        bench.start_all()
        bench.enable()
        bench.run(5)
        start = bench.plant.time
        bench.run(4)
        for arm in bench.arms:
            state = bench.state(arm)
            error = np.linalg.norm(bench.errors(arm, start), axis=1).max()
            print(f"{arm.delay} s: measured {state.command_delay:.5f} s, error {error:.4f}")
            assert state.command_delay == pytest.approx(arm.delay, abs=0.001)
            assert np.abs(arm.since(0)[:, 7:]).max() < MAX_JOINT_SPEED
            if arm.delay <= 0.02:
                assert state.mode == AgentState.TRACKING
                assert error <= 0.15
            else:
                assert state.stop_cause == AgentState.COMMAND_DELAY
                assert bench.travel(arm, start) < STOPPING_DISTANCE
