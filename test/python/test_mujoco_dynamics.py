"""The arm that mas_gp reads from a URDF moves as the one that MuJoCo reads from it."""

import json
import subprocess
import xml.etree.ElementTree as ElementTree
from dataclasses import dataclass, field
from pathlib import Path

import mujoco
import numpy as np
import pytest

ROOT = Path(__file__).parents[2]
QUARTER = np.pi / 2
X, Y, Z = np.eye(3)


@dataclass
class Arm:
    urdf: Path
    joints: list
    tool: str
    held: dict = field(default_factory=dict)


TWO_LINK = Arm(ROOT / "urdf/two_link.urdf", ["shoulder", "elbow"], "tool")
OFFSET = Arm(ROOT / "test/fixtures/offset_arm.urdf", ["lift", "bend"], "tcp", {"wrist": 0.7})

# A base's roll, pitch and yaw, and the formation's axes that follow from them.
POSES = {
    "upright": ([0, 0, 0], [X, Z]),
    "turned round": ([0, 0, np.pi], [X, Z]),
    "sideways": ([0, 0, -QUARTER], [Y, Z]),
    "on the ceiling": ([np.pi, 0, 0], [X, Z]),
    "horizontal": ([-QUARTER, 0, 0.4], [X, Y]),
    "horizontal, flipped": ([QUARTER, 0, 0], [X, Y]),
    "inclined": ([-0.5, 0, 0], [X, np.sin(0.5) * Y + np.cos(0.5) * Z]),
}


def ours(arm, settings, queries):
    settings = {
        "plant.urdf": str(arm.urdf),
        "plant.joints": arm.joints,
        "plant.tool": arm.tool,
        "plant.held_joints": arm.held,
        "plant.unknown": [],
    } | settings
    overrides = [f"--set={key}={json.dumps(value)}" for key, value in settings.items()]
    printed = subprocess.run(
        ["mas_gp", "dynamics", "manipulators", *overrides],
        input=json.dumps(queries),
        stdout=subprocess.PIPE,
        text=True,
        check=True,
    )
    return json.loads(printed.stdout)


def load_in_mujoco(arm, xyz, rpy, payload=0.0):
    """The URDF, mounted in the world, with a point mass at its tool."""
    robot = ElementTree.parse(arm.urdf).getroot()
    additions = f"""<robot>
      <mujoco><compiler fusestatic="false"/></mujoco>
      <link name="world"/>
      <joint name="mount" type="fixed">
        <parent link="world"/><child link="{robot.find("link").get("name")}"/>
        <origin xyz="{" ".join(map(str, xyz))}" rpy="{" ".join(map(str, rpy))}"/>
      </joint>
      <link name="payload"><inertial>
        <mass value="{payload}"/><inertia ixx="0" iyy="0" izz="0" ixy="0" ixz="0" iyz="0"/>
      </inertial></link>
      <joint name="grip" type="fixed"><parent link="{arm.tool}"/><child link="payload"/></joint>
    </robot>"""
    robot.extend(ElementTree.fromstring(additions))
    return mujoco.MjModel.from_xml_string(ElementTree.tostring(robot, encoding="unicode"))


def theirs(model, arm, coordinates):
    """The tip, M, n, J and J' q' in the world, with the other joints held still."""
    data = mujoco.MjData(model)
    driven = [model.joint(name).dofadr[0] for name in arm.joints]
    data.qpos[driven], data.qvel[driven] = coordinates[:2], coordinates[2:]
    for name, position in arm.held.items():
        data.joint(name).qpos = position
    mujoco.mj_forward(model, data)

    mass = np.zeros((model.nv, model.nv))
    for row, unit in zip(mass, np.eye(model.nv), strict=True):
        mujoco.mj_mulM(model, data, row, unit)
    tool = data.body(arm.tool)
    jacobian, rate = np.zeros((2, 3, model.nv))
    mujoco.mj_jac(model, data, jacobian, None, tool.xpos, tool.id)
    mujoco.mj_jacDot(model, data, rate, None, tool.xpos, tool.id)
    return (
        tool.xpos.copy(),
        mass[np.ix_(driven, driven)],
        data.qfrc_bias[driven],
        jacobian[:, driven],
        rate @ data.qvel,
    )


def random_queries():
    random = np.random.default_rng(0)
    return [
        {"coordinates": list(random.uniform(-2.5, 2.5, 4)), "torque": list(random.normal(0, 20, 2))}
        for _ in range(20)
    ]


def assert_same(actual, expected):
    # MuJoCo diagonalises each inertia by an iteration, which leaves about 1e-7 of it.
    np.testing.assert_allclose(actual, expected, rtol=1e-6, atol=1e-6)


@pytest.mark.parametrize("pose", POSES)
@pytest.mark.parametrize("arm", [TWO_LINK, OFFSET], ids=["two_link", "offset_arm"])
def test_kinematics_and_dynamics_equal_mujocos(arm, pose):
    xyz, (rpy, axes) = [0.3, -0.7, 1.1], POSES[pose]
    model = load_in_mujoco(arm, xyz, rpy)
    queries = random_queries()
    answers = ours(arm, {"agents.1.base": {"xyz": xyz, "rpy": rpy}}, queries)

    for query, answer in zip(queries, answers, strict=True):
        tip, mass, bias, jacobian, rate_term = theirs(model, arm, query["coordinates"])
        velocity = jacobian @ query["coordinates"][2:]
        acceleration = jacobian @ np.linalg.solve(mass, query["torque"] - bias) + rate_term
        assert_same(answer["tip_in_world"], tip)
        assert_same(answer["state"], np.concatenate([axes @ tip, axes @ velocity]))
        assert_same(answer["mass"], mass.ravel())
        assert_same(answer["bias"], bias)
        assert_same(answer["acceleration"], axes @ acceleration)


def test_a_held_joint_before_the_shoulder_turns_the_plane():
    arm = Arm(OFFSET.urdf, OFFSET.joints, OFFSET.tool, {"turntable": 0.6})
    model = load_in_mujoco(arm, [0, 0, 0], [0, 0, 0])
    queries = random_queries()

    for query, answer in zip(queries, ours(arm, {}, queries), strict=True):
        tip, _, bias, _, _ = theirs(model, arm, query["coordinates"])
        assert_same(answer["tip_in_world"], tip)
        assert_same(answer["state"][:2], [tip @ (np.cos(0.6) * X + np.sin(0.6) * Y), tip @ Z])
        assert_same(answer["bias"], bias)


@pytest.mark.parametrize("compensated", [False, True])
@pytest.mark.parametrize("arm", [TWO_LINK, OFFSET], ids=["two_link", "offset_arm"])
def test_friction_payload_and_a_driver_that_compensates_gravity(arm, compensated):
    bare, loaded = (load_in_mujoco(arm, [0, 0, 0], [0, 0, 0], payload) for payload in (0, 0.3))
    settings = {
        "plant.gravity_compensated": compensated,
        "plant.friction": {"viscous": 1.5, "coulomb": 1},
        "plant.payload": {"mass": 0.3},
    }
    queries = random_queries()

    for query, answer in zip(queries, ours(arm, settings, queries), strict=True):
        q, dq = np.split(np.array(query["coordinates"]), 2)
        from_driver = theirs(bare, arm, [*q, 0, 0])[2] if compensated else 0
        torque = query["torque"] - 1.5 * dq - np.tanh(dq / 0.1) + from_driver
        _, mass, bias, jacobian, rate_term = theirs(loaded, arm, query["coordinates"])
        acceleration = jacobian @ np.linalg.solve(mass, torque - bias) + rate_term
        assert_same(np.add(answer["acceleration"], answer["unknown"]), [X, Z] @ acceleration)
