"""Arms of more than two joints, most of them as overrides of `seven_joints`."""

from pathlib import Path

import numpy as np

URDF = (Path(__file__).parents[2] / "urdf/seven_joint.urdf").read_text()
ALL_JOINTS = "[" + ", ".join(f"joint{number}" for number in range(1, 8)) + "]"
TWO_ARMS = "graph={agents: 2, edges: line, pinned: [1]}"

IN_A_PLANE = [
    "plant.space=plane",
    "plant.joints=[joint2, joint4]",
    f"plant.controller_joints={ALL_JOINTS}",
    "plant.held_joints={joint6: 1.8, joint7: 0.8}",
    "plant.elbow=negative",
    "leader.path=[0.45 + 0.08*sin(t), 0.15 + 0.08*cos(t)]",
    "formation=[]",
]

GRIPPER = """
  <joint name="left_finger" type="prismatic">
    <parent link="link7"/><child link="left"/><origin xyz="0 0 0.17"/><axis xyz="0 1 0"/>
    <limit lower="0" upper="0.04" effort="20" velocity="0.2"/>
  </joint>
  <joint name="right_finger" type="prismatic">
    <parent link="link7"/><child link="right"/><origin xyz="0 0 0.17"/><axis xyz="0 -1 0"/>
    <limit lower="0" upper="0.04" effort="20" velocity="0.2"/><mimic joint="left_finger"/>
  </joint>
  <link name="left">{inertial}</link>
  <link name="right">{inertial}</link>
""".format(
    inertial='<inertial><mass value="0.02"/>'
    '<inertia ixx="1e-5" iyy="1e-5" izz="1e-5" ixy="0" ixz="0" iyz="0"/></inertial>'
)


def seven_joint_reference(times):
    """The joint positions that `seven_joints` asks of its first arm, a row for each time."""
    t = times[:, np.newaxis]
    leader = [0, -0.3, 0, -2, 0, 1.8, 0.8] + 0.5 * np.sin((0.5 + 0.13 * np.arange(7)) * t)
    return leader + 0.1 * np.sin(1.5 * t + np.pi / 3)


def unlike_arms(folder):
    """An arm of seven joints, and one of six with a gripper, whose tools keep a formation."""
    six = URDF.replace('"joint3" type="revolute"', '"joint3" type="fixed"')
    (folder / "six.urdf").write_text(six.replace("</robot>", GRIPPER + "</robot>"))
    return [
        TWO_ARMS,
        "plant.space=tool",
        "plant.rest=[0, -0.3, 0, -2, 0, 1.8, 0.8]",
        "leader.path=[0.45 + 0.05*sin(t), 0.05*cos(t), 0.4 + 0.05*sin(0.7*t)]",
        "formation=[0, 2*(i - 1), 0]",
        f"agents.2.urdf={folder}/six.urdf",
        "agents.2.tool=tool",
        "agents.2.held_joints={left_finger: 0.03}",
        "agents.2.base.xyz=[0, 2, 0]",
        "agents.2.rest=[0, -0.3, -2, 0, 1.8, 0.8]",
        "agents.2.rotor_inertia=0.3",
        "agents.2.friction={coulomb: 0.3}",
    ]


def gantry(folder):
    """The URDF of three prismatic joints, of which the last carries its weight."""
    text = '<robot name="gantry"><link name="link0"/>'
    for number, axis in enumerate(["1 0 0", "0 1 0", "0 0 1"], 1):
        text += f"""
  <joint name="slide{number}" type="prismatic">
    <parent link="link{number - 1}"/><child link="link{number}"/><origin xyz="0 0 0.3"/>
    <axis xyz="{axis}"/><limit lower="0" upper="0.3" effort="100" velocity="1"/>
  </joint>
  <link name="link{number}"><inertial>
    <mass value="2"/><inertia ixx="0.02" iyy="0.02" izz="0.02" ixy="0" ixz="0" iyz="0"/>
  </inertial></link>"""
    path = folder / "gantry.urdf"
    path.write_text(text + "</robot>")
    return path
