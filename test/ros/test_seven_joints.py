"""Arms of more than two joints: in lockstep, and in MuJoCo behind a controller that takes all
joints or none, with noisy velocities and coarse encoders."""

import math
import signal

import numpy as np
import pytest
from arms import IN_A_PLANE, TWO_ARMS, seven_joint_reference, unlike_arms
from bench import GUARD, MAX_TORQUE_RATE, apart, lab
from geometry_msgs.msg import PoseStamped
from harness import WITH_HISTORY, overrides
from mas_gp.msg import AgentState, GuardStatus
from mujoco_plant import SEVEN_JOINT, TICK
from runs import ENDLESS, assert_same_as_simulate
from std_msgs.msg import String
from visualization_msgs.msg import Marker, MarkerArray

ONE_REAL_ARM = [*apart(1), f"rate={1 / TICK}", f"safety.max_torque_rate={MAX_TORQUE_RATE}"]


@pytest.mark.parametrize("space", ["joints", "plane", "tool"])
def test_up_equals_simulate(processes, tmp_path, space):
    settings = {"joints": [], "plane": [TWO_ARMS, *IN_A_PLANE], "tool": unlike_arms(tmp_path)}
    scenario = ["seven_joints", *overrides("duration=1", *settings[space])]
    summary = processes.mas_gp("up", *scenario, "--json", "--out", "run").wait().json()
    assert_same_as_simulate(processes, summary, *scenario)
    assert (tmp_path / "run/report.html").exists()


@pytest.mark.parametrize("space", ["joints", "tool"])
def test_an_arm_from_a_xacro_takes_its_tool_to_a_live_goal(processes, observer, tmp_path, space):
    xacro = tmp_path / "arm.urdf.xacro"
    xacro.write_text(SEVEN_JOINT.urdf.read_text().replace("0 0 0.333", "0 0 $(arg height)"))
    start = {"joints": [0, -0.3, 0, -2, 0, 1.8, 0.8], "tool": [0.45, 0, 0.4]}[space]
    settings = overrides(
        *apart(1),
        *(f"plant.urdf={xacro}", "plant.xacro_args.height=0.333", f"plant.space={space}"),
        *(f"leader={{topic: /goal, start: {start}, timeout: 5}}", "formation=null", "duration=600"),
    )
    frames = observer.collect(MarkerArray, "/markers")
    processes.mas_gp("markers", "seven_joints", *settings)
    processes.mas_gp("up", "seven_joints", *settings, "--no-record")
    publisher = observer.node.create_publisher(PoseStamped, "/goal", 10)
    goal = PoseStamped()
    goal.header.frame_id = "world"
    goal.pose.position.x, goal.pose.position.y, goal.pose.position.z = point = (0.4, 0.2, 0.5)
    observer.node.create_timer(0.05, lambda: publisher.publish(goal))

    def has_arrived():
        markers = frames[-1].markers if frames else []
        tips = [p for marker in markers if marker.ns == "tips" for p in marker.points]
        return tips and math.dist((tips[0].x, tips[0].y, tips[0].z), point) < 0.005

    observer.spin_until(has_arrived, "the tool to reach the goal")


def test_rviz_gets_markers_to_scale_and_a_stick_figure(processes, observer, tmp_path):
    scenario = ["seven_joints", *overrides(*unlike_arms(tmp_path))]
    frames = observer.collect(MarkerArray, "/markers")
    urdf = observer.collect(String, "/arm2/robot_description", WITH_HISTORY)
    processes.mas_gp("markers", *scenario)
    processes.mas_gp("up", *scenario, *ENDLESS, "--no-record")

    def shown(layer):
        markers = frames[-1].markers if frames else []
        return [marker for marker in markers if marker.ns == layer and marker.action == Marker.ADD]

    observer.spin_until(lambda: len(shown("references")) == 2 and urdf, "both arms")
    # The base, the joints and the tool.
    assert [len(arm.points) for arm in shown("arms")] == [9, 8]
    for markers in zip(shown("arms"), shown("tips"), shown("references"), strict=True):
        end, tip, reference = ((p.x, p.y, p.z) for p in (each.points[-1] for each in markers))
        assert end == pytest.approx(tip, abs=0.001)
        assert math.dist(tip, reference) < 0.05
        # They are about 1.1 m long, and an arm of 2 m is drawn 4 cm wide.
        assert markers[0].scale.x == pytest.approx(0.022, abs=0.002)
    assert urdf[0].data.count("<sphere") == 6


def test_a_real_arm_is_held_tracks_and_is_caught_when_its_agent_dies(processes):
    with lab(processes, [TICK], ONE_REAL_ARM, SEVEN_JOINT) as bench:
        (arm,) = bench.arms
        bench.start_all()
        bench.await_ready(bench.arms)
        bench.run(1)
        sag = np.abs(arm.angles(0) - SEVEN_JOINT.start).max()
        bench.form_up()
        assert bench.state(arm).command_delay == pytest.approx(TICK, abs=0.002)

        start = bench.plant.time + 1
        bench.run(4)
        reference = seven_joint_reference(bench.leader_times(arm, start))
        error = np.abs(arm.angles(start) - reference).max()

        start = bench.plant.time
        bench.nodes["agent", arm].signal(signal.SIGKILL)
        bench.await_guard(arm, GuardStatus.HOLDING)
        bench.run(2)
        travel = np.abs(arm.angles(start) - arm.angles(start)[0]).max()
        tremor = np.ptp(arm.angles(bench.plant.time - 0.5), axis=0).max()
        print(f"in rad: sag {sag:.4f}, error {error:.4f}, travel {travel:.4f}, tremor {tremor:.4f}")
        assert arm.turns(start)[-1].sender == GUARD
        assert sag < 0.06
        assert error < 0.01
        assert travel < 0.15
        assert tremor < 0.004


def test_a_real_arm_in_a_plane_needs_all_joints_of_its_controller_and_holds_the_others(processes):
    with lab(processes, [TICK], [*ONE_REAL_ARM, *IN_A_PLANE], SEVEN_JOINT) as bench:
        (arm,) = bench.arms
        only_two = overrides("plant.controller_joints=null", "plant.rotor_inertia=0.5")
        options = ["--backend", "hardware", "--agent", 1, *overrides(*bench.settings), *only_two]
        guard = processes.mas_gp("guard", "seven_joints", *options)
        bench.run_until(lambda: "plant.controller_joints" in guard.stderr, "its advice")
        assert not arm.commands
        guard.signal(signal.SIGKILL)

        bench.start_all()
        bench.form_up()
        bench.run(2)
        state = bench.state(arm)
        assert state.mode == AgentState.TRACKING
        assert math.dist(state.state[:2], state.leader_state[:2]) < 0.005
        held = arm.angles(bench.plant.time - 1)[:, [0, 2, 4, 5, 6]]
        assert np.abs(held - [0, 0, 0, 1.8, 0.8]).max() < 0.005
