"""The real loops of agent and guard do not allocate for a joint state. allocations.c counts."""

import subprocess
import time
from dataclasses import replace
from pathlib import Path

import numpy as np
import pytest
from bench import lab
from mas_gp.msg import AgentState
from mujoco_plant import STATIONARY_ARMS, TICK, TWO_LINK

# The turns in a second of the wall clock that may allocate, after their torque: the agent's
# diagnostics and its looks for other publishers, and the guard's questions to the controller
# manager, with their answers.
CHORES = {"agent": 1 + 4, "guard": 10 * 3}
TICKS = 1000


@pytest.mark.parametrize(
    "scenario", [STATIONARY_ARMS, "manipulators_hardware"], ids=["gp", "joints"]
)
def test_no_torque_waits_for_an_allocation_and_only_chores_allocate(processes, tmp_path, scenario):
    library, source = tmp_path / "allocations.so", Path(__file__).with_name("allocations.c")
    subprocess.run(["cc", "-shared", "-fPIC", "-O1", source, "-o", library], check=True)
    # The first arm hears the leader, a neighbour and a peer, in every tick.
    settings = ["graph={agents: 2, edges: [[1, 2], [2, 1]], pinned: [1]}", "network.rate=null"]
    with lab(processes, [TICK] * 2, settings, replace(TWO_LINK, scenario=scenario)) as bench:
        (arm, other), counts = bench.arms, {}
        bench.start("leader")
        for kind in CHORES:
            counts[kind] = np.memmap(tmp_path / kind, np.uint64, "w+", shape=5)
            counting = ["env", f"LD_PRELOAD={library}", f"ALLOCATIONS={tmp_path / kind}"]
            bench.start(kind, arm, on=counting)
            bench.start(kind, other)

        def check(commander):
            # The first messages give the lists their lengths.
            bench.run(1)
            began, samples = time.monotonic(), bench.state(arm).samples
            before = {kind: counts[kind].copy() for kind in CHORES}
            bench.run(TICKS * TICK)
            counted = {kind: (counts[kind] - before[kind]).tolist() for kind in CHORES}
            bench.run(0.05)
            samples, seconds = bench.state(arm).samples - samples, time.monotonic() - began
            for kind, (turns, allocating, commands, late, middleware) in counted.items():
                print(f"{kind}: {allocating} of {turns} turns allocated in {seconds:.1f} s")
                print(f"{kind}: the middleware allocates {middleware / TICKS:.0f} times a tick")
                assert (commands > 0) == (kind == commander)
                assert late == 0
                # A sample that is stored goes to the thread that saves it.
                assert allocating <= CHORES[kind] * (seconds + 1) + samples * (kind == "agent")

        bench.await_ready(bench.arms)
        check("guard")
        bench.form_up()
        bench.run(2)
        check("agent")
        assert bench.state(arm).mode == AgentState.TRACKING
