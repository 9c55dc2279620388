"""An arm whose brakes fail stays held, whatever programs send, until a second Ctrl-C."""

import os
import signal

import pytest
from bench import REST_SPEED, apart, lab
from harness import is_alive, overrides
from mujoco_plant import GIVE_UP, TICK

NOT_CTRL_C = (signal.SIGTERM, signal.SIGHUP, signal.SIGQUIT)


def test_no_timeout_ends_a_process_that_may_hold_an_arm(processes):
    options = ["--backend", "hardware", "--agents", 1, *overrides("safety.stop_service=brakes")]
    plan = processes.mas_gp("plan", *options, "--json").wait().json()
    unlimited = [each["name"] for each in plan["processes"] if each["grace"] > 10**9]
    assert unlimited == ["guard1", "agent1"]


@pytest.mark.parametrize("holder", ["guard", "agent"])
def test_under_up_only_a_second_ctrl_c_lets_go(processes, holder):
    with lab(processes, [TICK], apart(1)) as bench:
        (arm,) = bench.arms
        arm.brakes_work = False
        up = bench.up("--out", "run")
        bench.await_ready(bench.arms)
        nodes = up.children()
        if holder == "agent":
            bench.run(0.2)
            # Without this file, the guard cannot be restarted.
            (processes.folder / "run/scenario.yaml").rename(processes.folder / "scenario.yaml")
            os.kill(nodes["guard 1"], signal.SIGKILL)
            # The plant need not wait for that guard's answers.
            bench.run(2 * TICK)
            arm.unanswered = GIVE_UP
            bench.run_until(lambda: "in its place" in up.stderr, "the agent to stand in")

        up.ctrl_c()
        pid = nodes[f"{holder} 1"]
        bench.run_until(lambda: f"waiting for {holder}1" in up.stderr, "the timeout of up")
        bench.run_until(lambda: "Ctrl-C once more" in up.stderr, "advice")
        for number in NOT_CTRL_C:
            up.signal(number)
            os.kill(pid, number)
        os.kill(pid, signal.SIGTSTP)
        bench.assert_stays_held(arm)

        up.ctrl_c()
        bench.await_exit(up).assert_says(1, "error: arm 1 could not be secured")
        assert not arm.torque.any()


def test_when_up_is_killed_the_log_says_how_to_let_go(processes):
    with lab(processes, [TICK], apart(1)) as bench:
        (arm,) = bench.arms
        arm.brakes_work = False
        up = bench.up("--no-record")
        bench.await_ready(bench.arms)
        guard = up.children()["guard 1"]
        up.signal(signal.SIGKILL)
        bench.run_until(lambda: f"`kill -INT {guard}`" in up.stderr, "advice")
        assert "Ctrl-C twice" in up.stderr

        os.kill(guard, signal.SIGINT)
        bench.run_until(lambda: "Ctrl-C once more" in up.stderr, "new advice")
        bench.assert_stays_held(arm)
        os.kill(guard, signal.SIGINT)
        bench.run_until(lambda: not is_alive(guard) and not arm.torque.any(), "a limp arm")


def test_when_up_and_its_output_are_gone_the_arms_come_to_rest(processes):
    with lab(processes, [TICK] * 2, apart(2)) as bench:
        sound, jammed = bench.arms
        jammed.brakes_work = False
        os.mkfifo(processes.folder / "pipe")
        reader = processes.start("cat", "pipe")
        command = ["mas_gp", "up", bench.scenario, "--backend", "hardware", "--out", "run"]
        up = processes.start(
            "sh", "-c", 'exec "$@" 2>pipe', "sh", *command, *overrides(*bench.settings)
        )
        bench.form_up()
        nodes = up.children()
        reader.signal(signal.SIGKILL)
        reader.wait()
        up.signal(signal.SIGKILL)

        def left():
            return [name for name, pid in nodes.items() if is_alive(pid)]

        bench.run_until(lambda: left() == ["guard 2"], "the other nodes to end")
        bench.assert_stays_held(jammed)
        assert sound.is_braked
        assert sound.speed_when_braked < REST_SPEED
        assert not sound.torque.any()
        assert (processes.folder / "run/report.html").exists()
