"""The guard and the spawner beside a controller manager, with MuJoCo as the plant."""

import fcntl
import time

import pytest
from bench import SCENARIO, apart, lab
from harness import overrides
from mas_gp.msg import AgentState, GuardStatus
from mock_manager import (
    BROADCASTER,
    FORWARD,
    TIMEOUT_CONTROLLER,
    Controller,
    effort_controller,
    position_controller,
)
from mujoco_plant import TICK, TWO_LINK
from std_msgs.msg import Float64MultiArray

HOLDS = "guard 1: holds the arm"
JOINTS = TWO_LINK.joints


def test_the_guard_says_that_it_holds_only_while_the_manager_does(processes):
    with lab(processes, [TICK], apart(1)) as bench:
        (arm,) = bench.arms
        controllers, arm.is_braked = arm.manager.controllers, True
        del controllers["effort_controller"]
        # As `ros2 bag record --all` does.
        bench.newest(Float64MultiArray, "/arm1/effort_controller/commands")
        bench.start_all()
        guard = bench.nodes["guard", arm]
        bench.await_guard(arm, GuardStatus.NO_CONTROLLER)
        bench.run_until(lambda: "is not active" in bench.refusal(arm), "a refusal")

        controllers["effort_controller"] = effort_controller(JOINTS[::-1])
        bench.run_until(
            lambda: "[elbow/effort, shoulder/effort]" in bench.refusal(arm), "the order"
        )
        assert not arm.commands

        controllers["effort_controller"] = effort = effort_controller(JOINTS, "inactive")
        bench.run_until(lambda: arm.commands, "a torque for the inactive controller")
        assert "is not active" in bench.refusal(arm)
        assert HOLDS not in guard.stderr

        effort.state = "active"
        bench.run_until(lambda: HOLDS in guard.stderr, "the cue")
        arm.is_braked = False
        bench.form_up()

        effort.state = "inactive"
        # The guard asks on the wall clock, so the arm must not fall faster than in real time.
        bench.run_until(lambda: time.sleep(0.05) or arm.is_braked, "the brakes")
        bench.await_mode(arm, AgentState.STOPPED)
        arm.data.qpos[:] = TWO_LINK.start
        bench.run(0.5)
        effort.state, arm.is_braked = "active", False
        assert bench.travel(arm, bench.plant.time) < 0.1
        bench.form_up()


def test_without_a_manager_the_hold_is_unconfirmed(processes):
    with lab(processes, [TICK], apart(1), manager=False) as bench:
        (arm,) = bench.arms
        bench.start_all()
        bench.form_up()
        assert "the hold is unconfirmed" in bench.nodes["guard", arm].stderr
        assert "the hold is unconfirmed" in bench.nodes["agent", arm].stderr
        assert HOLDS not in bench.nodes["guard", arm].stderr


def test_the_spawner_switches_from_the_drivers_controller_and_bears_a_second_run(processes):
    with lab(processes, [TICK], apart(1), waits=False) as bench:
        (arm,) = bench.arms
        arm.manager.controllers = {
            "own_broadcaster": Controller(BROADCASTER, "active"),
            "second_broadcaster": Controller(BROADCASTER, "active"),
            "position": position_controller(JOINTS),
        }
        for _ in range(2):
            start = bench.plant.time
            up = bench.up("--spawn-controllers", "--no-record")
            bench.run_until(lambda up=up: HOLDS in up.stderr, "the cue")
            arm.is_braked = False
            assert abs(arm.since(start)[:, 1:3] - arm.since(start)[0, 1:3]).max() < 0.1
            bench.form_up()
            bench.run_until(lambda up=up: "spawner 1" not in up.children(), "the spawner to end")
            up.ctrl_c()
            said = bench.await_exit(up)
            said.assert_says(0, "the arm is secured")
            assert "the joint states' clock jumped" not in said.stderr
            assert "did not start" not in said.stderr
        assert arm.manager.switches == [(["effort_controller"], ["position"])]
        assert arm.manager.controllers["effort_controller"].type == TIMEOUT_CONTROLLER


def test_the_spawner_starts_all_that_is_missing_from_the_types_that_there_are(processes):
    with lab(processes, [TICK], apart(1)) as bench:
        (arm,) = bench.arms
        arm.manager.controllers, arm.manager.types = {}, [BROADCASTER, FORWARD]
        up = bench.up("--spawn-controllers", "--no-record")
        bench.run_until(lambda: HOLDS in up.stderr, "the cue")
        assert [each.type for each in arm.manager.controllers.values()] == [BROADCASTER, FORWARD]
        bench.run_until(lambda: "keeps its last torque" in up.stderr, "a warning")


def test_in_gazebo_a_spawner_loads_nothing_while_another_does(processes):
    with lab(processes, [TICK], apart(1)) as bench:
        (arm,) = bench.arms
        arm.manager.controllers = {}
        file = processes.folder / "controllers.yaml"
        file.write_text("/arm1/joint_state_broadcaster: {ros__parameters: {}}")
        options = ["--backend", "gazebo", "--agent", 1, "--parameters", file]
        with file.open() as other_spawner:
            fcntl.flock(other_spawner, fcntl.LOCK_EX)
            processes.mas_gp("spawner", SCENARIO, *options, *overrides(*bench.settings))
            bench.run_until(lambda: arm.manager.listings > 10, "the spawner to try")
            assert not arm.manager.controllers
        bench.run_until(lambda: arm.manager.controllers, "the spawner to load")


@pytest.mark.parametrize(
    ("name", "controller", "phrase"),
    [
        ("position", position_controller([*JOINTS, "wrist"]), "`wrist` too"),
        ("effort_controller", effort_controller(JOINTS[::-1], "inactive"), "plant.joints"),
    ],
    ids=["holds-more-joints", "other-order"],
)
def test_the_spawner_makes_no_switch_that_would_drop_a_joint(processes, name, controller, phrase):
    with lab(processes, [TICK], apart(1)) as bench:
        (arm,) = bench.arms
        del arm.manager.controllers["effort_controller"]
        arm.manager.controllers[name] = controller
        up = bench.up("--spawn-controllers", "--no-record")
        bench.run_until(lambda: "did not start" in up.stderr, "its refusal")
        assert phrase in up.stderr
        assert not arm.manager.switches
