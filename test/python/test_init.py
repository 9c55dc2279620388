"""`mas_gp init --urdf` on the public descriptions in example-robot-data."""

import subprocess
from importlib.metadata import files

import pytest
import yaml
from program import mas_gp

URDFS = {file.stem: file.locate() for file in files("example-robot-data") if file.suffix == ".urdf"}


@pytest.fixture
def init(tmp_path):
    def write(name, *flags):
        path = tmp_path / "arm.yaml"
        subprocess.run(["mas_gp", "init", "--urdf", URDFS[name], "--out", path, *flags], check=True)
        return path

    return write


def assert_works(scenario):
    """It learns and tracks. `check` warns only of what its user must settle, and of the proofs'
    assumptions, which no real arm meets."""
    findings = mas_gp("check", scenario)
    expected = ("no safety.stop_service", "the bounds assume", "the paper's bounds")
    assert [warning for warning in findings["warnings"] if not warning.startswith(expected)] == []
    summary = mas_gp("simulate", scenario)
    assert summary["warnings"] == []
    assert summary["position_error"] < 0.002
    assert summary["samples"][0] > 0
    assert summary["surprises"] == [0]
    return findings["arms"][0]


@pytest.mark.parametrize("space", ["joints", "tool"])
@pytest.mark.parametrize(
    ("name", "joints", "tool"),
    [
        ("panda", 7, "panda_hand_tcp"),
        ("ur5_robot", 6, "ee_link"),
        ("kinova", 6, "j2s6s200_end_effector"),
        ("so101", 5, "gripper_frame_link"),
    ],
)
def test_the_arm_tracks_within_two_millimetres_with_no_edit(init, name, joints, tool, space):
    scenario = init(name, "--space", space)
    arm = assert_works(scenario)
    assert (len(arm["joints"]), arm["tool"]) == (joints, tool)
    assert arm["tool_start"][2] > 0.25 * arm["reach"][1]
    assert arm["nearest_limit"]["distance"] > 0.15
    plant = yaml.safe_load(scenario.read_text())["plant"]
    for coulomb, joint in zip(plant["friction"]["coulomb"], arm["joints"], strict=True):
        assert 0.003 < coulomb / joint["max_torque"] < 0.03
    assert plant["payload"]["mass"] > 0


@pytest.mark.parametrize(("name", "tool"), [("kinova", "j2s6s200_end_effector"), ("so100", "jaw")])
def test_a_guessed_tool_is_marked(init, name, tool):
    assert f"tool: {tool} # CHECK" in init(name).read_text()


def test_an_arm_that_cannot_carry_itself_is_said_to_fail(init, capfd):
    """The springs that balance a PR2's arms are not in its URDF."""
    init("pr2", "--tool", "r_gripper_tool_frame")
    assert "a simulation fails" in capfd.readouterr().err


def test_a_franka_in_a_plane_still_gets_seven_torques(init):
    joints = "panda_joint2,panda_joint4"
    scenario = init("panda", "--driver", "franka", "--space", "plane", "--joints", joints)
    held = [joint["held_at"] is not None for joint in assert_works(scenario)["joints"]]
    assert held == [True, False, True, False, True, True, True]


FRANKA = {"joint_states_topic": "franka/joint_states"}
UR = {
    "command_topic": "forward_effort_controller/commands",
    "driver_running_topic": "io_and_status_controller/robot_program_running",
}


@pytest.mark.parametrize(
    ("name", "driver", "rate", "topics"),
    [("panda", "franka", 1000, FRANKA), ("ur5_robot", "ur", 500, UR)],
)
def test_a_driver_gets_what_it_demands(init, name, driver, rate, topics):
    scenario = init(name, "--driver", driver)
    assert_works(scenario)
    mas_gp("simulate", scenario, "--set", "duration=0.1", "--out", scenario.parent / "run")
    settings = yaml.safe_load((scenario.parent / "run/scenario.yaml").read_text())
    assert settings["rate"] == rate
    assert settings["plant"]["gravity_compensated"]
    assert settings["safety"]["stop_by_deactivation"]
    assert topics.items() <= settings["agents"][1].items()
    is_fast = driver == "franka"
    assert not is_fast or settings["safety"]["max_torque_rate"] == 1000
    assert settings["network"].get("rate") == (100 if is_fast else None)
    assert settings["ros"].get("priority") == (40 if is_fast else None)


@pytest.mark.parametrize(("name", "driver"), [("panda", "franka"), ("ur5_robot", "ur")])
def test_a_robot_that_compensates_friction_is_simulated_with_less(init, name, driver):
    def coulomb(*flags):
        scenario = init(name, *flags)
        friction = yaml.safe_load(scenario.read_text())["plant"]["friction"]
        scenario.unlink()
        return friction["coulomb"]

    assert coulomb("--driver", driver) == pytest.approx([it / 4 for it in coulomb()], rel=0.1)


def test_franka_ros2_is_for_an_fr3_and_not_for_a_panda(init, tmp_path, capfd):
    init("panda", "--driver", "franka")
    assert "franka_ros2 runs only an FR3" in capfd.readouterr().err
    (tmp_path / "fr3.urdf").write_text(URDFS["panda"].read_text().replace("panda_", "fr3_"))
    command = ["mas_gp", "init", "--urdf", "fr3.urdf", "--driver", "franka"]
    subprocess.run(command, cwd=tmp_path, check=True)
    assert "WARN" not in capfd.readouterr().err
    plant = yaml.safe_load((tmp_path / "fr3.yaml").read_text())["plant"]
    assert plant["rotor_inertia"] == [0.195] * 4 + [0.074] * 3
