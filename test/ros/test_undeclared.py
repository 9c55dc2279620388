"""Simulated arms that have other links, or another delay, than their agents were told of."""

import pytest
from diagnostic_msgs.msg import DiagnosticArray
from harness import overrides
from mujoco_plant import SEVEN_JOINT
from runs import ENDLESS


@pytest.fixture
def longer_forearm(tmp_path):
    urdf = tmp_path / "longer.urdf"
    urdf.write_text(SEVEN_JOINT.urdf.read_text().replace(" 0.384 ", " 0.404 "))
    return ["seven_joints", *overrides("graph={agents: 1, pinned: [1]}", f"plant.true_urdf={urdf}")]


def test_the_summary_and_the_report_have_the_true_tools_error(processes, longer_forearm):
    run = [*longer_forearm, *overrides("duration=3"), "--out", "run", "--json"]
    for command in (["up", *run], ["report", "run", "--json"]):
        summary = processes.mas_gp(*command).wait().json()
        assert summary["position_error"] == pytest.approx(0.02, abs=0.002)
        assert "true_urdf" in summary["position_bound_voided"][0]


def test_diagnostics_have_the_true_tools_error(processes, observer, longer_forearm):
    arrays = observer.collect(DiagnosticArray, "/diagnostics")
    processes.mas_gp("up", *longer_forearm, *ENDLESS, "--no-record")

    def is_told():
        values = {pair.key: pair.value for it in arrays[-1:] for pair in it.status[0].values}
        is_void = "true_urdf" in values.get("position bound holds", "")
        return is_void and 0.019 < float(values["position error (m)"].replace("none", "0")) < 0.021

    observer.spin_until(is_told, "an error of 20 mm, and a void bound")


def test_a_failure_names_the_delay(processes):
    late = overrides("plant.true_command_delay=0.008", "learning.torque_source=commands")
    outcome = processes.mas_gp("up", "manipulators", *late, "--no-record").wait()
    outcome.assert_says(1, "was stopped", "0.008 s by plant.true_command_delay")
