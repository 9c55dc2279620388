"""What Gazebo and ros2_control would be given, checked by their own parsers. Neither is run."""

import json
import math
import os
import shutil
import subprocess
from pathlib import Path
from xml.etree import ElementTree

import pytest
import yaml

ROOT = Path(__file__).parents[2]
SDF = ["gz" if shutil.which("gz") else "ign", "sdf"]
PROGRAMS = [
    "ros_gz_sim/gz",
    "ros_gz_sim/create",
    "ros_gz_bridge/parameter_bridge",
    "robot_state_publisher/robot_state_publisher",
    "controller_manager/spawner",
]
OWN_ARM = [
    f"agents.2.urdf={ROOT}/test/fixtures/offset_arm.urdf",
    "agents.2.joints=[lift, bend]",
    "agents.2.tool=tcp",
    "agents.2.held_joints={wrist: 0.25}",
    "agents.2.namespace=left",
    "agents.2.command_topic=torque/commands",
    "leader.path=[0.8, 0.3]",
    "formation=[0.05*cos(t + i), 0.05*sin(t + i)]",
    "rate=250",
]


def output(*command, **options):
    done = subprocess.run(command, capture_output=True, text=True, **options)
    assert done.returncode == 0, done.stdout + done.stderr
    return done.stdout


def checked(description, folder):
    """The URDF's root element, and the joints that are left once Gazebo has converted it."""
    file = folder / "checked.urdf"
    file.write_text(description)
    assert "root Link: world" in output("check_urdf", file)
    assert "Valid" in output(*SDF, "-k", file)
    # A link without mass is dropped with all that follows it, and the rest is still "Valid".
    model = ElementTree.fromstring(output(*SDF, "-p", file)).find("model")
    assert model.find("plugin").get("filename") == "gz_ros2_control-system"
    moving = {joint.get("name") for joint in model.findall("joint") if joint.get("type") != "fixed"}
    return ElementTree.fromstring(description), moving


def interfaces(robot):
    """Each controlled joint's command interface and position at the start."""
    return {
        joint.get("name"): (
            joint.find("command_interface").get("name"),
            float(joint.findtext("state_interface/param")),
        )
        for joint in robot.findall("ros2_control/joint")
    }


@pytest.fixture(scope="module")
def prepared(tmp_path_factory):
    """The files of a plan for Gazebo. Empty files stand in for the programs that it looks for."""
    prefix = tmp_path_factory.mktemp("prefix")
    for program in PROGRAMS:
        (prefix / "lib" / program).parent.mkdir(parents=True, exist_ok=True)
        (prefix / "lib" / program).touch()
    run = tmp_path_factory.mktemp("runs") / "first run"
    command = ["mas_gp", "plan", "--backend=gazebo", "--prepare", "--json", f"--out={run}"]
    command += [f"--set={override}" for override in OWN_ARM]
    prefixes = f"{prefix}:{os.environ.get('AMENT_PREFIX_PATH', '')}"
    plan = json.loads(output(*command, env=os.environ | {"AMENT_PREFIX_PATH": prefixes}))
    assert all(Path(process["program"]).is_file() for process in plan["processes"])
    return run / "launch"


def description(folder, number):
    parameters = yaml.safe_load((folder / f"description{number}.yaml").read_text())
    return parameters["/**"]["ros__parameters"]["robot_description"]


def test_the_xacro_expands_on_its_own(tmp_path):
    robot, moving = checked(output("xacro", ROOT / "urdf/arm.urdf.xacro"), tmp_path)
    assert moving == {"shoulder", "elbow"}
    assert Path(robot.findtext("gazebo/plugin/parameters")).is_file()


def test_the_world_is_valid(prepared):
    assert "Valid" in output(*SDF, "-k", prepared / "world.sdf")


def test_an_arm_starts_on_its_reference(prepared, tmp_path):
    robot, moving = checked(description(prepared, 1), tmp_path)
    assert moving == {"shoulder", "elbow"}
    (_, shoulder), (_, elbow) = interfaces(robot).values()
    x = math.cos(shoulder) + math.cos(shoulder + elbow)
    y = math.sin(shoulder) + math.sin(shoulder + elbow)
    assert (x, y) == pytest.approx((0.8 + 0.05 * math.cos(1), 0.3 + 0.05 * math.sin(1)))


def test_a_users_arm_gets_its_own_joints_and_controllers(prepared, tmp_path):
    robot, moving = checked(description(prepared, 2), tmp_path)
    joints = interfaces(robot)
    assert moving == set(joints) == {"lift", "bend", "turntable", "wrist"}
    assert joints["lift"][0] == joints["bend"][0] == "effort"
    assert (joints["turntable"], joints["wrist"]) == (("position", 0), ("position", 0.25))
    assert robot.findtext("gazebo/plugin/ros/namespace") == "/left"

    nodes = yaml.safe_load(Path(robot.findtext("gazebo/plugin/parameters")).read_text())
    assert nodes["/left/controller_manager"]["ros__parameters"]["update_rate"] == 250
    assert nodes["/left/torque"]["ros__parameters"]["joints"] == ["lift", "bend"]
    assert nodes["/arm1/effort_controller"]["ros__parameters"]["joints"] == ["shoulder", "elbow"]
