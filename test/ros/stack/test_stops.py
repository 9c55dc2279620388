"""The ways to secure an arm, against `ros2_control_node`."""

import time

import mujoco
import numpy as np
from controller_manager_msgs.srv import SwitchController
from harness import LATCHED, wait_until
from lab import HOLDS, MANAGER, Lab, driver_urdf, end, up_with_seven_joints
from mujoco_plant import SEVEN_JOINT
from std_msgs.msg import Bool

SECURED = "the arm is secured"
BY_DEACTIVATION = ["safety.stop_service=null", "safety.stop_by_deactivation=true"]


def start_lab(processes, observer, **hardware):
    lab = Lab(processes, observer, SEVEN_JOINT.joints)
    lab.start_driver(driver_urdf(SEVEN_JOINT, **hardware))
    return lab


def tool_travel(before, after):
    model = SEVEN_JOINT.load()
    data, places = mujoco.MjData(model), []
    for joints in (before, after):
        data.qpos[:] = joints
        mujoco.mj_kinematics(model, data)
        places.append(data.body(SEVEN_JOINT.tool).xpos.copy())
    travel = np.linalg.norm(places[1] - places[0])
    print(f"the tool moved by {1e3 * travel:.1f} mm")
    return travel


def effort_controller(lab):
    """Its state, or None if it is not loaded."""
    lines = lab.run(f"ros2 control list_controllers -c {MANAGER}").splitlines()
    own = [line for line in lines if "effort_controller " in line]
    return ("inactive" if "inactive" in own[0] else "active") if own else None


def test_ctrl_c_with_inits_unedited_file_drops_nothing(processes, observer):
    lab = start_lab(processes, observer)
    lab.run(f"mas_gp init --urdf {SEVEN_JOINT.urdf} --out new.yaml")
    lab.run("ros2 service call /left/brakes/release std_srvs/srv/Trigger")
    before = lab.joints()
    up = "mas_gp up new.yaml --backend hardware --spawn-controllers --set agents.1.namespace=/left"
    for _ in range(2):
        run = lab.start(f"{up} --set rate=200")
        wait_until(lambda run=run: HOLDS in run.stderr, "the cue")
        assert "its controller holds it" in end(run)
        assert effort_controller(lab) == "active"
        assert tool_travel(before, lab.joints()) < 0.03


def test_slow_brakes_let_nothing_sag_at_ctrl_c(processes, observer):
    lab = start_lab(processes, observer, brake_time=0.1)
    run = lab.hold(up_with_seven_joints())
    time.sleep(3)
    before = lab.joints()
    assert SECURED in end(run)
    assert tool_travel(before, lab.joints()) < 0.003


def test_a_gap_in_the_joint_states_drops_nothing(processes, observer):
    lab = start_lab(processes, observer, brake_time=0.1)
    run = lab.hold(up_with_seven_joints())
    client = observer.node.create_client(SwitchController, f"{MANAGER}/switch_controller")
    observer.spin_until(client.service_is_ready, "the manager")
    time.sleep(3)
    before = lab.joints()
    for change in ("deactivate_controllers", "activate_controllers"):
        call = client.call_async(
            SwitchController.Request(**{change: ["broadcaster"]}, strictness=2)
        )
        observer.spin_until(call.done, "the switch")
        time.sleep(0.3)
    wait_until(lambda: SECURED in run.stderr, "the brakes")
    # For 0.2 s the arm gets its last torque, which has the sensors' noise in it.
    assert tool_travel(before, lab.joints()) < 0.01


def test_a_driver_that_holds_by_itself_gets_the_arm_back_twice(processes, observer):
    lab = start_lab(processes, observer, holds_itself=1)
    for _ in range(2):
        run = lab.start(up_with_seven_joints(*BY_DEACTIVATION))
        wait_until(lambda run=run: HOLDS in run.stderr, "the cue")
        lab.enable()
        assert SECURED in end(run)
        assert effort_controller(lab) == "inactive"
        before = lab.joints()
        time.sleep(0.5)
        assert tool_travel(before, lab.joints()) == 0


def test_a_urs_effort_controller_waits_for_play_and_is_gone_afterwards(processes, observer):
    lab = start_lab(processes, observer, holds_itself=1)
    running = observer.node.create_publisher(Bool, "/left/running", LATCHED)
    for _ in range(2):
        running.publish(Bool(data=False))
        run = lab.start(
            up_with_seven_joints(*BY_DEACTIVATION, "agents.1.driver_running_topic=running")
        )
        wait_until(lambda run=run: "press Play" in run.stderr, "the guard to wait")
        wait_until(lambda: effort_controller(lab) == "inactive", "the spawner")
        assert HOLDS not in run.stderr

        running.publish(Bool(data=True))
        wait_until(lambda run=run: HOLDS in run.stderr, "the cue")
        assert "is unloaded" in end(run)
        assert effort_controller(lab) is None
