"""What simulated agents say on /diagnostics."""

from diagnostic_msgs.msg import DiagnosticArray
from harness import overrides


def test_a_cut_is_named_with_its_limit_and_its_joint(processes, observer):
    weak = overrides("safety.max_torque=[14, 150]", "plant.start=reference", "plant.unknown=[]")
    endless = overrides("duration=3600", "ros.clock=paced")
    arrays = observer.collect(DiagnosticArray, "/diagnostics")
    processes.mas_gp("up", "manipulators_tuned", *weak, *endless, "--no-record")
    said = "its torque saturates, cut by safety.max_torque at shoulder"
    observer.spin_until(lambda: any(said in it.status[0].message for it in arrays), said)
