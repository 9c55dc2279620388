"""A real arm runs past `duration`, but only as far as its path is sound."""

import numpy as np
from bench import apart, lab
from mas_gp.msg import AgentState
from mujoco_plant import TICK


def test_an_arm_comes_to_rest_before_its_path_leaves_its_reach(processes):
    # The arm is 2 m long, so it would be stretched at t = 15 s.
    settings = [*apart(1), "duration=2", "leader.path=[1 + t/15, 0]", "formation=[]"]
    with lab(processes, [TICK], settings) as bench:
        (arm,) = bench.arms
        up = bench.up("--no-record")
        bench.await_ready(bench.arms)
        assert "at t = 15.00 s, agent 1's reference" in up.stderr

        bench.form_up()
        bench.run_until(lambda: "bringing the arms to rest" in up.stderr, "the leader to slow")
        bench.run_until(lambda: bench.state(arm).time > 17, "the time of the fault to pass")
        bench.run(0.5)
        assert bench.state(arm).leader_phase_rate == 0
        assert bench.state(arm).mode == AgentState.TRACKING
        assert (
            np.abs(arm.since(bench.plant.time - 0.5)[:, 1:5] - [1 + 13 / 15, 0, 0, 0]).max() < 0.01
        )
        assert arm.since(0)[:, 1].max() < 1.88

        up.ctrl_c()
        bench.await_exit(up).assert_says(0, "the arm is secured")
