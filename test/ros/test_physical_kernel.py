"""The physical kernel over ROS: its messages, its model files, and what it gains in MuJoCo."""

import json
import signal
from dataclasses import replace

import numpy as np
import pytest
from arms import TWO_ARMS, seven_joint_reference
from bench import MAX_TORQUE_RATE, apart, lab
from diagnostic_msgs.msg import DiagnosticStatus
from harness import WITH_HISTORY, overrides, wait_until
from mas_gp.msg import AgentState, JointPredictions, LearningStatus, TriggerEvent
from mujoco_plant import SEVEN_JOINT, TICK
from runs import assert_is_whole, assert_same_as_simulate, read_bag

REAL_ARMS = [f"rate={1 / TICK}", f"safety.max_torque_rate={MAX_TORQUE_RATE}"]
# Agents 1 and 2 are peers. Agent 3 has none.
PEERS_AND_ONE_ALONE = "graph={agents: 3, edges: [[1, 2], [2, 1], [2, 3]], pinned: [2]}"
# The friction of `seven_joints`, as MuJoCo models it.
WITH_DRY_FRICTION = replace(
    SEVEN_JOINT, coulomb=0, frictionloss=(0.27, 0.44, 0.32, 0.64, 0.42, 0.15, 0.28)
)


def saved_model(folder, agent=1):
    return json.loads((folder / f"models/agent{agent}.json").read_text())


def test_a_run_publishes_records_and_saves_what_simulate_does(processes, observer, tmp_path):
    events = observer.collect(TriggerEvent, "/arm1/trigger", WITH_HISTORY)
    statuses = observer.collect(LearningStatus, "/arm1/learning", WITH_HISTORY)
    answers = observer.collect(JointPredictions, "/arm1/joint_predictions", WITH_HISTORY)
    unasked = observer.collect(JointPredictions, "/arm3/joint_predictions", WITH_HISTORY)
    scenario = ["seven_joints", *overrides(PEERS_AND_ONE_ALONE, "duration=2.5")]
    run = processes.mas_gp("up", *scenario, "--json", "--out", "up")
    observer.spin_until(lambda: not run.is_running(), "the run to end")
    summary = run.wait().json()
    assert_same_as_simulate(processes, summary, *scenario, "--out", "simulate")

    bag, simulated = read_bag(tmp_path / "up"), read_bag(tmp_path / "simulate")
    assert_is_whole(bag, agents=(1, 2, 3))
    for agent, samples in enumerate(summary["samples"], 1):
        model = saved_model(tmp_path / "up", agent)
        assert model == saved_model(tmp_path / "simulate", agent)
        assert (model["arm"]["name"], model["samples"]) == ("seven_joint", samples)
        recorded, expected = (
            [(status.tick, status.payload_mass) for status in each[f"/arm{agent}/learning"]]
            for each in (bag, simulated)
        )
        assert len(recorded) >= 2
        assert recorded == expected

    # rclpy, which has its own definitions of the messages, reads the same.
    assert events[0].label.tolist() == bag["/arm1/trigger"][0].label.tolist()
    assert statuses[0].friction.tolist() == bag["/arm1/learning"][0].friction.tolist()
    assert (list(answers[-1].peers), len(answers[-1].query), len(answers[-1].means)) == ([2], 21, 7)
    assert not unasked


@pytest.mark.parametrize("strategy", ["centralized", "offline"])
def test_up_equals_simulate_from_an_earlier_runs_model(processes, strategy):
    short = ["small_arms", *overrides(TWO_ARMS, "duration=1")]
    processes.mas_gp("simulate", *short, "--out", "first").wait().assert_says(0)
    scenario = [*short, *overrides("learning.dataset=first", f"learning.strategy={strategy}")]
    summary = processes.mas_gp("up", *scenario, "--json", "--no-record").wait().json()
    assert_same_as_simulate(processes, summary, *scenario)


def test_a_model_outlives_kill_9_and_starts_the_next_run(processes, tmp_path):
    with lab(processes, [TICK], [*apart(1), *REAL_ARMS], SEVEN_JOINT) as bench:
        (arm,) = bench.arms

        def restart(*own):
            bench.nodes["agent", arm].signal(signal.SIGKILL)
            bench.nodes["agent", arm].wait()
            agent = bench.start("agent", arm, own=own)
            bench.run_until(lambda: "disarmed" in agent.stderr, "the new agent")
            bench.await_mode(arm, AgentState.DISARMED)
            return agent

        def payload():
            _, values = bench.diagnosis(arm, lambda _, values: "payload (kg)" in values)
            return float(values["payload (kg)"])

        bench.start_all()
        bench.form_up()
        bench.run(3)
        # The plant stands meanwhile, so the model changes no more.
        newest = lambda: bench.newest(AgentState, "/arm1/state")  # noqa: E731
        wait_until(lambda: newest().stamp == bench.plant.stamp, "the last tick")
        samples = newest().kept
        wait_until(lambda: saved_model(tmp_path / "run")["samples"] == samples, "the model")
        learned = saved_model(tmp_path / "run")
        assert samples > 20

        assert f"has its model of {samples} samples back" in restart().stderr
        bench.run_until(lambda: bench.state(arm).kept == samples, "its state")
        assert saved_model(tmp_path / "run") == learned

        (tmp_path / "run").rename(tmp_path / "first")
        assert "back" not in restart("learning.dataset=first").stderr
        bench.run_until((tmp_path / "run/models/agent1.json").exists, "the next run's model")
        assert saved_model(tmp_path / "run") == learned
        bench.form_up()
        assert payload() == pytest.approx(SEVEN_JOINT.payload, abs=0.4)


def test_learning_pays_on_mujocos_friction(processes):
    """Two like arms follow the same reference side by side, and only the first learns."""
    settings = [*apart(2), *REAL_ARMS, "formation=0.1*sin(1.5*t + pi/3)"]
    with lab(processes, [TICK] * 2, settings, WITH_DRY_FRICTION) as bench:
        learner, other = bench.arms
        bench.start("leader")
        for arm, own in [(learner, []), (other, ["learning.strategy=none"])]:
            bench.start("guard", arm, own=own)
            bench.start("agent", arm, own=own)
        bench.form_up()
        bench.run(10)
        start = bench.plant.time
        bench.run(10)

        def tool_error(arm):
            reference = seven_joint_reference(bench.leader_times(arm, start))
            misses = arm.tool_at(arm.angles(start)) - arm.tool_at(reference)
            return 1000 * np.linalg.norm(misses, axis=1).max()

        learned, unlearned = tool_error(learner), tool_error(other)
        print(f"the tool's error: {learned:.2f} mm with learning, {unlearned:.2f} mm without")
        assert learned < unlearned / 2

        bench.diagnosis(learner, lambda status, _: "do not fit" not in status.message)
        learner.misapply = lambda torque: torque + np.array([0, 8, 0, 0, 0, 0, 0])
        status, _ = bench.diagnosis(learner, lambda status, _: "do not fit" in status.message)
        assert status.level == DiagnosticStatus.WARN
