"""What Gazebo and ros2_control would be given, checked by the URDF and SDF tools."""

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
    "lib/ros_gz_sim/gz",
    "lib/ros_gz_bridge/parameter_bridge",
    "lib/robot_state_publisher/robot_state_publisher",
    "lib/rviz2/rviz2",
    "share/gz_ros2_control/package.xml",
]
# What a driver's URDF has, and Gazebo must not load.
DRIVER = """
  <ros2_control name="own" type="system">
    <hardware><plugin>vendor/Arm</plugin></hardware>
    <joint name="lift"><command_interface name="position"/></joint>
  </ros2_control>
  <gazebo><plugin filename="libgazebo_ros2_control.so" name="own"/></gazebo>
</robot>"""
OWN_ARM = [
    "agents.2.joints=[lift, bend]",
    "agents.2.tool=tcp",
    "agents.2.held_joints={wrist: 0.25}",
    "agents.2.namespace=left",
    "agents.2.command_topic=torque/commands",
    "agents.2.base.xyz=[0, -7, 0]",
    "agents.2.friction={viscous: 2, coulomb: 0.5}",
    "agents.2.payload={mass: 0.7}",
    "leader.path=[0.8, 0.3]",
    "formation=[0.05*cos(t + i), 0.05*sin(t + i)]",
    "rate=250",
]


def output(*command, **options):
    done = subprocess.run(command, capture_output=True, text=True, **options)
    assert done.returncode == 0, done.stdout + done.stderr
    return done.stdout


def simulated(folder, number):
    """The arm as Gazebo converts it."""
    file = folder / f"arm{number}.urdf"
    assert "root Link: world" in output("check_urdf", file)
    assert "Valid" in output(*SDF, "-k", file)
    return ElementTree.fromstring(output(*SDF, "-p", file)).find("model")


def moving_joints(model):
    """A link without mass is dropped with all that follows it, and the rest is still "Valid"."""
    return {joint.get("name") for joint in model.findall("joint") if joint.get("type") != "fixed"}


def interfaces(robot):
    """Each controlled joint's command interface and position at the start."""
    return {
        joint.get("name"): (
            joint.find("command_interface").get("name"),
            float(joint.findtext("state_interface/param")),
        )
        for joint in robot.findall("ros2_control/joint")
    }


def prepare(tmp_path_factory, scenario, overrides):
    """The files of a plan for Gazebo. Empty files stand in for the programs that it looks for."""
    prefix = tmp_path_factory.mktemp("prefix")
    for program in PROGRAMS:
        (prefix / program).parent.mkdir(parents=True, exist_ok=True)
        (prefix / program).touch()
    run = tmp_path_factory.mktemp("runs") / "first run"
    command = ["mas_gp", "plan", scenario, "--backend=gazebo", "--rviz", "--prepare", "--json"]
    command += [f"--out={run}", *(f"--set={override}" for override in overrides)]
    prefixes = f"{prefix}:{os.environ.get('AMENT_PREFIX_PATH', '')}"
    plan = json.loads(output(*command, env=os.environ | {"AMENT_PREFIX_PATH": prefixes}))
    assert all(Path(process["program"]).is_file() for process in plan["processes"])
    return run / "launch"


@pytest.fixture(scope="module")
def prepared(tmp_path_factory):
    file = tmp_path_factory.mktemp("arm") / "own.urdf"
    urdf = (ROOT / "test/fixtures/offset_arm.urdf").read_text().replace("</robot>", DRIVER)
    limit = '<limit effort="180" velocity="12"/>'
    file.write_text(urdf.replace(limit, limit + '<dynamics damping="0.25"/>'))
    return prepare(tmp_path_factory, "manipulators_gazebo", [f"agents.2.urdf={file}", *OWN_ARM])


@pytest.fixture(scope="module")
def seven_joints(tmp_path_factory):
    return prepare(tmp_path_factory, "seven_joints", [])


def description(folder, number):
    parameters = yaml.safe_load((folder / f"description{number}.yaml").read_text())
    return ElementTree.fromstring(parameters["/**"]["ros__parameters"]["robot_description"])


def test_the_world_is_valid_and_has_every_arm_at_its_base(prepared):
    assert "Valid" in output(*SDF, "-k", prepared / "world.sdf")
    world = ElementTree.parse(prepared / "world.sdf").find("world")
    poses = {arm.findtext("name"): arm.findtext("pose").split() for arm in world.findall("include")}
    assert len(poses) == 6
    assert [float(number) for number in poses["arm2"]] == [0, -7, 0, 0, 0, 0]
    assert float(world.findtext("physics/max_step_size")) == pytest.approx(0.002)


def test_an_arm_starts_on_its_reference(prepared):
    assert moving_joints(simulated(prepared, 1)) == {"shoulder", "elbow"}
    (_, shoulder), (_, elbow) = interfaces(description(prepared, 1)).values()
    x = math.cos(shoulder) + math.cos(shoulder + elbow)
    y = math.sin(shoulder) + math.sin(shoulder + elbow)
    assert (x, y) == pytest.approx((0.8 + 0.05 * math.cos(1), 0.3 + 0.05 * math.sin(1)))


def test_a_users_arm_gets_gazebo_in_place_of_its_own_driver(prepared):
    model, robot = simulated(prepared, 2), description(prepared, 2)
    joints = interfaces(robot)
    assert moving_joints(model) == set(joints) == {"lift", "bend", "turntable", "wrist"}
    assert joints["lift"][0] == joints["bend"][0] == "effort"
    assert (joints["turntable"], joints["wrist"]) == (("position", 0), ("position", 0.25))
    drivers = [plugin.text for plugin in robot.findall("ros2_control/hardware/plugin")]
    assert drivers == ["gz_ros2_control/GazeboSimSystem"]
    (plugin,) = model.findall("plugin")
    assert plugin.get("filename") == "gz_ros2_control-system"
    assert plugin.findtext("ros/namespace") == "/left"

    nodes = yaml.safe_load(Path(plugin.findtext("parameters")).read_text())
    assert nodes["/left/controller_manager"]["ros__parameters"]["update_rate"] == 250
    assert nodes["/left/torque"]["ros__parameters"]["joints"] == ["lift", "bend"]
    assert nodes["/arm1/effort_controller"]["ros__parameters"]["joints"] == ["shoulder", "elbow"]


def test_only_the_simulated_arm_has_the_friction_and_the_payload(prepared):
    model, robot = simulated(prepared, 2), description(prepared, 2)

    def friction(joint):
        dynamics = model.find(f"joint[@name='{joint}']/axis/dynamics")
        return [float(dynamics.findtext(name)) for name in ("damping", "friction")]

    assert (friction("lift"), friction("bend")) == ([2.25, 0.5], [2, 0.5])
    assert [each.attrib for each in robot.findall("joint/dynamics")] == [{"damping": "0.25"}]
    hand = float(model.findtext("link[@name='hand']/inertial/mass"))
    masses = [robot.find(f"link[@name='{link}']/inertial/mass") for link in ("hand", "camera")]
    known = sum(float(mass.get("value")) for mass in masses)
    assert "mas_gp_payload" not in {link.get("name") for link in robot.findall("link")}
    assert hand == pytest.approx(known + 0.7)


def test_rviz_is_told_of_every_arm(prepared):
    view = yaml.safe_load((prepared / "formation.rviz").read_text())
    arms = [each for each in view["Visualization Manager"]["Displays"] if "TF Prefix" in each]
    assert len(arms) == 6
    assert arms[1]["TF Prefix"] == "arm2"
    assert arms[1]["Description Topic"]["Value"] == "/left/robot_description"


def test_gazebo_gets_the_true_masses_each_joints_friction_and_flywheels(seven_joints):
    model, names = simulated(seven_joints, 1), [f"joint{number}" for number in range(1, 8)]
    assert moving_joints(model) == set(names)
    frictions = [model.findtext(f"joint[@name='{name}']/axis/dynamics/friction") for name in names]
    assert list(map(float, frictions)) == pytest.approx([0.27, 0.44, 0.32, 0.64, 0.42, 0.15, 0.28])

    true = ElementTree.parse(ROOT / "urdf/seven_joint_true.urdf").find("link[@name='link6']")
    link = model.find("link[@name='link6']/inertial")
    mass, inertia = float(true.find("*/mass").get("value")), true.find("*/inertia")
    assert float(link.findtext("mass")) == pytest.approx(mass, abs=1e-4)
    added = [
        float(link.findtext(f"inertia/{entry}")) - float(inertia.get(entry))
        for entry in ("ixx", "iyy", "izz")
    ]
    assert added == pytest.approx([0.1, 0.1, 0.2], abs=1e-3)

    nodes = yaml.safe_load((seven_joints / "controllers.yaml").read_text())
    assert nodes["/arm6/effort_controller"]["ros__parameters"]["joints"] == names


def test_only_a_urdf_without_shapes_becomes_a_stick_figure(prepared, seven_joints):
    for arm in (simulated(seven_joints, 1), description(seven_joints, 1)):
        assert len(arm.findall("link/visual/geometry/sphere")) == 7
        assert len(arm.findall("link/visual/geometry/cylinder")) == 6
    rod = description(seven_joints, 1).find("link[@name='link2']/visual[origin]")
    origin = [float(x) for key in ("xyz", "rpy") for x in rod.find("origin").get(key).split()]
    assert origin == pytest.approx([0, -0.158, 0, 0, math.pi / 2, -math.pi / 2])
    own = (ROOT / "urdf/two_link.urdf").read_text().count("<visual")
    assert len(description(prepared, 1).findall("link/visual")) == own


def test_rviz_looks_at_a_small_arm_from_near(tmp_path_factory):
    one_arm = ["graph={agents: 1, edges: [], pinned: [1]}", "agents.1.base.xyz=[5, 0, 1]"]
    folder = prepare(tmp_path_factory, "small_arms", one_arm)
    view = yaml.safe_load((folder / "formation.rviz").read_text())["Visualization Manager"]
    assert view["Views"]["Current"]["Focal Point"] == pytest.approx({"X": 5, "Y": 0, "Z": 1})
    assert 1 < view["Views"]["Current"]["Distance"] < 2
    assert view["Displays"][0]["Cell Size"] == pytest.approx(0.05)
