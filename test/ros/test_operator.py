"""What an engineer does with real arms, and sees of them, with MuJoCo as the plant."""

import signal
import time
from pathlib import Path

import numpy as np
import pytest
from bench import AGENT, GUARD, REST_SPEED, STOPPING_DISTANCE, apart, lab, line
from diagnostic_msgs.msg import DiagnosticArray, DiagnosticStatus
from harness import LATCHED, WITH_HISTORY
from mas_gp.msg import AgentState, GuardState, GuardStatus, Predictions, StopWitness
from mujoco_plant import TICK
from runs import ENDLESS, bag_span
from std_msgs.msg import Bool, Float64MultiArray


def publish(bench, publisher, message, subscribers):
    bench.run_until(lambda: publisher.get_subscription_count() >= subscribers, "subscribers")
    publisher.publish(message)


def test_an_arm_is_armed_only_when_that_is_safe(processes):
    with lab(processes, [TICK], apart(1)) as bench:
        (arm,) = bench.arms
        bench.start("agent", arm)
        bench.await_mode(arm, AgentState.DISARMED)
        assert "no guard" in bench.refusal(arm)
        assert not arm.commands

        bench.start("guard", arm)
        bench.await_guard(arm, GuardStatus.HOLDING)
        bench.run_until(lambda: "leader" in bench.refusal(arm), "the leader to be missed")
        bench.start("leader")
        bench.await_ready([arm])
        bench.run(1.5)
        assert bench.state(arm).mode == AgentState.DISARMED
        assert bench.travel(arm, 0) < 0.05
        bench.form_up()

        rival = bench.operator.create_publisher(
            Float64MultiArray, "/arm1/effort_controller/commands", 1
        )
        bench.await_mode(arm, AgentState.STOPPED)
        assert bench.state(arm).stop_cause == AgentState.FOREIGN_PUBLISHER
        assert bench.travel(arm, bench.plant.time) < STOPPING_DISTANCE
        bench.await_guard(arm, GuardStatus.HOLDING)
        assert "/operator also publishes" in bench.refusal(arm)
        bench.operator.destroy_publisher(rival)
        bench.form_up()

        assert bench.ask([arm], enable=False)[0].success
        assert bench.travel(arm, bench.plant.time) < STOPPING_DISTANCE
        bench.await_guard(arm, GuardStatus.HOLDING)
        bench.run(0.1)
        assert arm.senders() == [GUARD, AGENT, GUARD, AGENT, GUARD]


def test_the_emergency_stop_stops_all_arms_and_outlasts_its_publisher(processes):
    with lab(processes, [TICK] * 2, line(2)) as bench:
        first, second = bench.arms
        bench.start_all()
        bench.form_up()
        button = bench.operator.create_publisher(Bool, "/emergency_stop", 1)
        publish(bench, button, Bool(data=False), subscribers=8)
        bench.run(0.2)

        pressed = bench.plant.time
        bench.nodes["agent", second].signal(signal.SIGSTOP)
        button.publish(Bool(data=True))
        assert all(bench.travel(arm, pressed) < STOPPING_DISTANCE for arm in bench.arms)
        assert bench.state(first).stop_cause == AgentState.EMERGENCY_STOP
        assert "emergency stop" in bench.refusal(first)
        guard = bench.run_until(lambda: bench.newest(GuardState, "/arm1/guard_state"), "its guard")
        assert (guard.mode, guard.cause) == (GuardStatus.HOLDING, GuardState.CAUSE_EMERGENCY_STOP)
        assert bench.status(first).reason == "the emergency stop is pressed"

        bench.operator.destroy_publisher(button)
        bench.nodes["agent", second].signal(signal.SIGKILL)
        bench.start("agent", second)
        bench.await_mode(second, AgentState.STOPPED)
        assert "emergency stop" in bench.refusal(second)

        button = bench.operator.create_publisher(Bool, "/emergency_stop", WITH_HISTORY)
        publish(bench, button, Bool(data=False), subscribers=12)
        bench.run(0.5)
        assert all(arm.senders(pressed + 0.1) == [GUARD] for arm in bench.arms)
        bench.form_up()


def test_a_node_that_missed_the_release_learns_of_it_from_its_witness(processes):
    with lab(processes, [TICK], apart(1)) as bench:
        (arm,) = bench.arms
        relay = bench.operator.create_publisher(StopWitness, "/emergency_stop/relay", LATCHED)
        relay.publish(StopWitness(node="/arm2/guard", pressed=True))
        bench.start_all()
        bench.await_mode(arm, AgentState.STOPPED)
        assert "emergency stop" in bench.refusal(arm)

        relay.publish(StopWitness(node="/arm2/guard", pressed=False))
        bench.form_up()


def test_a_dry_run_sends_nothing(processes):
    with lab(processes, [TICK], [*apart(1), "safety.dry_run=true"]) as bench:
        (arm,) = bench.arms
        bench.start_all()
        bench.form_up()
        assert np.any(bench.state(arm).command)
        assert bench.operator.count_publishers("/arm1/effort_controller/commands") == 0
        for kind in ("agent", "guard"):
            bench.nodes[kind, arm].ctrl_c()
            bench.await_exit(bench.nodes[kind, arm]).assert_says(0)
        assert not arm.commands
        assert not arm.is_braked


def test_stale_joint_states_hand_the_arm_to_its_brakes(processes):
    with lab(processes, [TICK], apart(1)) as bench:
        (arm,) = bench.arms
        bench.start_all()
        bench.form_up()
        arm.is_publishing = False
        bench.run_until(lambda: arm.is_braked and not arm.torque.any(), "brakes, and no torque")
        assert "joint states are stale" in bench.nodes["guard", arm].stderr
        assert "no joint states" in bench.refusal(arm)
        bench.diagnosis(arm, lambda status, _: status.level == DiagnosticStatus.ERROR)

        arm.is_publishing = True
        bench.run(0.5)
        assert not arm.torque.any()
        assert "release its brakes" in bench.refusal(arm)
        bench.run(0.3)
        arm.is_braked = False
        assert bench.travel(arm, bench.plant.time) < 0.05
        bench.form_up()


def test_ctrl_c_on_up_hands_over_arms_at_rest(processes):
    began = time.time()
    with lab(processes, [TICK] * 2, line(2)) as bench:
        up = bench.up("--out", "run")
        bench.form_up()
        bench.run(1)
        up.ctrl_c()
        bench.await_exit(up).assert_says(0, "the arm is secured")
        for arm in bench.arms:
            assert arm.is_braked
            assert arm.speed_when_braked < REST_SPEED
            assert not arm.torque.any()
            assert arm.senders() == [GUARD, AGENT, GUARD]
        assert "took the arm over" not in (processes.folder / "run/report.html").read_text()
        start, end = bag_span(processes.folder / "run")
        assert began <= start < end <= time.time()


@pytest.mark.parametrize("has_command", [True, False], ids=["stop-command", "second-ctrl-c"])
def test_brakes_that_fail_on_the_system_clock(processes, has_command):
    # On the wall clock a busy machine can hold the plant up, which must not count as stale here.
    settings = [*apart(1), "safety.stale_timeout=2"]
    if has_command:
        settings.append("safety.stop_command=[mkdir, -p, './secured; $HOME{namespace}']")
    with lab(processes, [TICK], settings, system_clock=True) as bench:
        (arm,) = bench.arms
        arm.brakes_work = False
        guard = bench.start("guard", arm)
        bench.run_until(lambda: len(arm.commands) > 100, "the guard to hold")
        guard.ctrl_c()
        if has_command:
            bench.await_exit(guard).assert_says(0, "the arm is secured")
            assert (processes.folder / Path("secured; $HOME/arm1")).is_dir()
        else:
            bench.run_until(lambda: "jammed; still holding" in guard.stderr, "a complaint")
            bench.run(1.1)
            assert arm.torque.any()
            guard.ctrl_c()
            bench.await_exit(guard).assert_says(1, "could not be secured")
        assert not arm.torque.any()


def test_malformed_messages_are_counted_on_diagnostics(processes):
    with lab(processes, [TICK] * 2, line(2)) as bench:
        first, second = bench.arms
        bench.start_all()
        bench.form_up()

        states = bench.operator.create_publisher(AgentState, "/arm2/state", 10)
        predictions = bench.operator.create_publisher(Predictions, "/arm2/predictions", 10)
        state = bench.state(second)
        sound = {"stamp": state.stamp, "agent": 2, "peers": [1], "means": [0.0, 0.0]}
        for values in ([1.0], [np.nan] * 4):
            state.state = values
            publish(bench, states, state, subscribers=3)
        for variance in (-1.0, np.inf):
            publish(bench, predictions, Predictions(**sound, variances=[variance]), subscribers=1)

        _, values = bench.diagnosis(first, lambda _, values: values["malformed messages"] == "4")
        assert values["mode"] == "tracking"
        assert values["guard"] == "watching"
        assert float(values["rate (Hz)"]) == pytest.approx(1 / TICK, rel=0.05)
        assert float(values["command delay (ms)"]) == pytest.approx(5, abs=1)
        assert float(values["age of agent 2 (ms)"]) < 50
        assert int(values["samples"]) > 0
        assert float(values["eta"]) > 0
        assert {"missed deadlines", "saturated ticks", "clocks agree"} <= values.keys()
        assert bench.error_over(0.5) < 0.15


def test_a_guard_on_simulated_time_waits_for_the_clock(processes):
    with lab(processes, [TICK], apart(1)) as bench:
        (arm,) = bench.arms
        bench.plant.is_clock_heard = False
        guard = bench.start("guard", arm)
        bench.start("agent", arm)
        bench.run_until(lambda: "nothing on /clock yet" in guard.stderr, "its warning")
        time.sleep(0.3)  # A pause of the simulator, for longer than safety.stale_timeout.
        bench.plant.is_clock_heard = True
        bench.await_guard(arm, GuardStatus.HOLDING)
        assert "stale" not in guard.stderr
        assert not arm.is_braked


def test_in_gazebo_a_fallen_arm_is_caught_and_enables_itself(processes):
    with lab(processes, [TICK], apart(1), backend="gazebo", waits=False) as bench:
        (arm,) = bench.arms
        bench.run(1)
        bench.start_all()
        bench.await_mode(arm, AgentState.TRACKING, AgentState.STOPPED)
        bench.run(1)
        assert bench.error_over(1) < 0.15


def test_a_simulated_run_has_diagnostics_and_an_emergency_stop(processes, observer):
    arrays = observer.collect(DiagnosticArray, "/diagnostics")
    run = processes.mas_gp("up", "manipulators", *ENDLESS, "--no-record")
    observer.spin_until(lambda: len({a.status[0].name for a in arrays}) == 6, "every agent")
    button = observer.node.create_publisher(Bool, "/emergency_stop", WITH_HISTORY)
    button.publish(Bool(data=True))
    run.wait().assert_says(1, "the emergency stop was pressed")
