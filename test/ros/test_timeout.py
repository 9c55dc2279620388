"""The timeout controller's logic in the mock manager, on arms with a payload and no brakes."""

import os
import signal

import numpy as np
from bench import apart, lab
from mock_manager import EFFORT, TIMEOUT_CONTROLLER
from mujoco_plant import SEVEN_JOINT, TICK
from std_msgs.msg import Float64MultiArray

HOLDS, SECURED = "guard 1: holds the arm", "the arm is secured: its controller holds it"
NO_STOP = [*apart(1), "safety.stop_service=null"]


def travel(bench, seconds, start=None):
    """Runs on, and gives the tool's largest distance from where it was at the start, in m."""
    (arm,) = bench.arms
    start = bench.plant.time - TICK if start is None else start
    bench.run(seconds)
    tool = arm.tool_at(arm.angles(start))
    return np.linalg.norm(tool - tool[0], axis=1).max()


def bring_up(bench):
    up = bench.up("--spawn-controllers", "--no-record")
    bench.run_until(lambda: HOLDS in up.stderr, "the cue")
    return up


def test_an_arm_outlives_its_nodes_and_a_second_up_takes_it_over(processes):
    with lab(processes, [TICK], [*NO_STOP, "rate=200"], SEVEN_JOINT) as bench:
        (arm,) = bench.arms
        del arm.manager.controllers["effort_controller"]
        up = bring_up(bench)
        assert arm.manager.controllers["effort_controller"].type == TIMEOUT_CONTROLLER
        bench.form_up()

        for pid in [*up.children().values(), up.pid]:
            os.kill(pid, signal.SIGKILL)
        killed = travel(bench, 2)

        start = bench.plant.time
        up = bring_up(bench)
        taken_over = travel(bench, 1, start)

        start = bench.plant.time
        up.ctrl_c()
        bench.await_exit(up).assert_says(0, SECURED)
        left = travel(bench, 1, start)
        print(f"the tool moved by {killed:.4f} m, {taken_over:.4f} m and {left:.4f} m")
        assert killed < 0.05
        assert max(taken_over, left) < 0.003
        assert not arm.timeout.refusals


def test_bad_commands_move_nothing_and_brakes_end_the_torque(processes):
    with lab(processes, [TICK], apart(1)) as bench:
        (arm,) = bench.arms
        arm.manager.controllers["effort_controller"].type = TIMEOUT_CONTROLLER
        guard = bench.start("guard", arm)
        bench.run_until(lambda: HOLDS in guard.stderr, "the cue")
        bench.run(2)

        start, sent = bench.plant.time, len(arm.commands)
        for bad in ([], [1.0], [0.0] * 3, [np.nan, 0.0], [0.0, -np.inf], [1e4, 0.0]):
            arm.timeout.command(Float64MultiArray(data=bad))
        assert travel(bench, 0.5, start) < 0.001
        assert len(arm.timeout.refusals) == 6
        assert len(arm.commands) > sent

        guard.ctrl_c()
        bench.await_exit(guard).assert_says(0, "no torque is left")
        bench.run(0.5)
        assert arm.is_braked
        assert not arm.torque.any()


def test_without_a_stop_no_other_controller_is_loaded_or_gets_a_torque(processes):
    with lab(processes, [TICK], NO_STOP) as bench:
        (arm,) = bench.arms
        forward = arm.manager.controllers.pop("effort_controller")
        arm.manager.types.remove(TIMEOUT_CONTROLLER)
        up = bench.up("--spawn-controllers", "--no-record")
        bench.run_until(lambda: "did not start: nothing could secure" in up.stderr, "the spawner")
        assert "effort_controller" not in arm.manager.controllers

        arm.manager.controllers["effort_controller"] = forward
        bench.run_until(lambda: f"is a {EFFORT}" in bench.refusal(arm), "a refusal")
        up.ctrl_c()
        assert HOLDS not in bench.await_exit(up).stderr
        assert not arm.commands
