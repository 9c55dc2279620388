"""The rigid-body model equals Pinocchio's, on public arms and on seeded random ones."""

import json
import subprocess
from pathlib import Path

import numpy as np
import pinocchio as pin
import pytest

ROBOTS = Path(pin.__file__).parents[4] / "share/example-robot-data/robots"
WORLD_AXES = pin.ReferenceFrame.LOCAL_WORLD_ALIGNED

# Each URDF with a link at the end of an arm. The arm is all joints from the root to that link.
PUBLIC = {
    "panda_description/urdf/panda.urdf": "panda_hand_tcp",
    "ur_description/urdf/ur3_robot.urdf": "tool0",
    "ur_description/urdf/ur5_robot.urdf": "tool0",
    "ur_description/urdf/ur10_robot.urdf": "tool0",
    "kinova_description/robots/kinova.urdf": "j2s6s200_end_effector",
    "xarm_description/urdf/xarm7.urdf": "link_eef",
    "z1_description/urdf/z1.urdf": "link06",
    "so_arm_description/urdf/so100.urdf": "jaw",
    "so_arm_description/urdf/so101.urdf": "gripper_link",
    "double_pendulum_description/urdf/double_pendulum_continuous.urdf": "link2",
    "talos_data/robots/talos_left_arm.urdf": "arm_left_7_link",
    "baxter_description/urdf/baxter.urdf": "left_gripper",
}


def arm_in_pinocchio(urdf, tool):
    """The model of the joints that carry the tool, and where the others were locked."""
    full = pin.buildModelFromUrdf(str(urdf))
    chain = list(full.supports[full.frames[full.getFrameId(tool, pin.BODY)].parentJoint])
    locked = [joint for joint in range(1, full.njoints) if joint not in chain]
    q = pin.neutral(full)
    held = {}
    for joint in locked:
        if full.joints[joint].nq == 1:
            k = full.joints[joint].idx_q
            q[k] = np.clip(0.0, full.lowerPositionLimit[k], full.upperPositionLimit[k])
            held[full.names[joint]] = q[k]
    return pin.buildReducedModel(full, locked, q) if locked else full, held


def ours(settings, queries):
    settings = {"plant.space": "joints", "plant.unknown": [], "safety.max_torque": 1e3} | settings
    overrides = [f"--set={key}={json.dumps(value)}" for key, value in settings.items()]
    done = subprocess.run(
        ["mas_gp", "dynamics", "manipulators", *overrides],
        input=json.dumps(queries),
        capture_output=True,
        text=True,
        check=False,
    )
    assert done.returncode == 0, done.stderr
    return json.loads(done.stdout)


def theirs(model, frame, position, speed, acceleration, torque):
    # A continuous joint's q is its cosine and sine.
    q, data = pin.integrate(model, pin.neutral(model), position), model.createData()
    upper = np.triu(pin.crba(model, data, q))
    answer = {
        "mass": upper + np.triu(upper, 1).T,
        "rnea": pin.rnea(model, data, q, speed, acceleration).copy(),
        "bias": pin.nonLinearEffects(model, data, q, speed).copy(),
        "forward_dynamics": pin.aba(model, data, q, speed, torque).copy(),
        "regressor": pin.computeJointTorqueRegressor(model, data, q, speed, acceleration).copy(),
        "parameters": [inertia.toDynamicParameters() for inertia in model.inertias[1:]],
        "jacobian_columns": pin.computeFrameJacobian(model, data, q, frame, WORLD_AXES).T,
    }
    pin.forwardKinematics(model, data, q, speed, acceleration)
    pose = pin.updateFramePlacement(model, data, frame)
    tool = pin.getFrameClassicalAcceleration(model, data, frame, WORLD_AXES)
    return answer | {
        "tip_in_world": pose.translation,
        "tool_rotation": pose.rotation,
        "tool_acceleration": tool.vector,
    }


def assert_equal_dynamics(urdf, tool, random):
    model, held = arm_in_pinocchio(urdf, tool)
    xyz, rpy = random.uniform(-2, 2, (2, 3))
    model.jointPlacements[1] = pin.SE3(pin.rpy.rpyToMatrix(rpy), xyz) * model.jointPlacements[1]
    model.armature = random.uniform(0.01, 0.5, model.nv)
    settings = {
        "plant.urdf": str(urdf),
        "plant.joints": list(model.names[1:]),
        "plant.tool": tool,
        "plant.held_joints": held,
        "plant.rotor_inertia": model.armature.tolist(),
        "agents.1.base": {"xyz": xyz.tolist(), "rpy": rpy.tolist()},
    }
    cases = random.uniform(-3, 3, (10, 4, model.nv))
    queries = [
        {"coordinates": [*q, *dq], "acceleration": list(ddq), "torque": list(torque)}
        for q, dq, ddq, torque in cases.tolist()
    ]
    for case, answer in zip(cases, ours(settings, queries), strict=True):
        for name, value in theirs(model, model.getFrameId(tool, pin.BODY), *case).items():
            np.testing.assert_allclose(
                np.ravel(answer[name]), np.ravel(value), rtol=0, atol=1e-9, err_msg=name
            )


@pytest.mark.parametrize("file", PUBLIC)
def test_a_public_arm(file):
    assert_equal_dynamics(ROBOTS / file, PUBLIC[file], np.random.default_rng(0))


def random_urdf(random, joints):
    """A chain with slanted axes, slides, fixed links in between, and weights on side branches."""

    def numbers(size):
        return " ".join(map(str, random.uniform(-size, size, 3)))

    def origin():
        return f'<origin xyz="{numbers(0.3)}" rpy="{numbers(3)}"/>'

    def branch(parent, child, kind):
        # The second moments of mass along three axes give an inertia that a body can have.
        x, y, z = random.uniform(0.001, 0.05, 3)
        axis = random.normal(size=3)
        return f"""
          <link name="{child}"><inertial>{origin()}<mass value="{random.uniform(0.2, 4)}"/>
            <inertia ixx="{y + z}" iyy="{x + z}" izz="{x + y}" ixy="0" ixz="0" iyz="0"/>
          </inertial></link>
          <joint name="to_{child}" type="{kind}"><parent link="{parent}"/><child link="{child}"/>
            {origin()}<axis xyz="{" ".join(map(str, axis / np.linalg.norm(axis)))}"/>
            <limit lower="-1" upper="1" effort="100" velocity="3"/></joint>"""

    text, last = '<robot name="random"><link name="base"/>', "base"
    for k in range(joints):
        text += branch(last, f"link{k}", random.choice(["revolute", "continuous", "prismatic"]))
        last = f"link{k}"
        if random.random() < 0.3:
            text += branch(last, f"side{k}", random.choice(["fixed", "revolute"]))
        if random.random() < 0.3:
            text += branch(last, f"spacer{k}", "fixed")
            last = f"spacer{k}"
    return text + branch(last, "tool", "fixed") + "</robot>"


@pytest.mark.parametrize("joints", range(1, 13))
def test_random_arms(joints, tmp_path):
    random, urdf = np.random.default_rng(joints), tmp_path / "arm.urdf"
    for _ in range(4):
        urdf.write_text(random_urdf(random, joints))
        assert_equal_dynamics(urdf, "tool", random)
