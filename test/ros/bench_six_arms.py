"""Six arms at 1 kHz on the wall clock, beside the same run in lockstep.

    scripts/test -rP test/ros/bench_six_arms.py

It needs real-time priority.
"""

import pytest
from harness import overrides

FAST = overrides("rate=1000", "network.rate=100", "ros.priority=50")


@pytest.mark.parametrize("scenario", ["manipulators", "manipulators_tuned", "seven_joints"])
def test_the_wall_clock_beside_lockstep(processes, scenario):
    def run(clock):
        settings = [*FAST, *overrides(f"ros.clock={clock}")]
        outcome = processes.mas_gp("up", scenario, *settings, "--json", "--out", clock).wait(500)
        assert "cannot have real-time priority" not in outcome.stderr
        return outcome.json()

    wall, lockstep = run("wall"), run("lockstep")
    print(f"{scenario}: {100 * wall['missed_ticks']:.3f}% missed (target: 1%)")
    for key in ("steady_error", "position_error"):
        print(f"  {key}: {wall[key]:.3g}, {wall[key] / lockstep[key]:.2f} of lockstep (target: 2)")
