"""What simulated agents say on /diagnostics."""

import pytest
from diagnostic_msgs.msg import DiagnosticArray
from harness import overrides
from runs import ENDLESS


def test_a_cut_is_named_with_its_limit_and_its_joint(processes, observer):
    weak = overrides("safety.max_torque=[14, 150]", "plant.start=reference", "plant.unknown=[]")
    arrays = observer.collect(DiagnosticArray, "/diagnostics")
    processes.mas_gp("up", "manipulators_tuned", *weak, *ENDLESS, "--no-record")
    said = "its torque saturates, cut by safety.max_torque at shoulder"
    observer.spin_until(lambda: any(said in it.status[0].message for it in arrays), said)


def test_diagnostics_give_the_position_bound_and_say_when_it_holds(processes, observer):
    scenario = ["small_arms", *overrides("graph={agents: 1, pinned: [1]}", "duration=600")]
    scenario += overrides("rate=200", "ros.clock=paced", "plant.payload.at=16")
    bound = processes.mas_gp("check", *scenario, "--json").wait().json()["position_bound"]
    arrays = observer.collect(DiagnosticArray, "/diagnostics")
    processes.mas_gp("up", *scenario, "--no-record")

    def values():
        return {pair.key: pair.value for it in arrays[-1:] for pair in it.status[0].values}

    for words in ("no: ", "yes, since ", "was surprised"):
        observer.spin_until(lambda it=words: it in values().get("position bound holds", ""), words)
    assert float(values()["position bound (m)"]) == pytest.approx(bound, abs=1e-6)
