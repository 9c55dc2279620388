<?xml version="1.0"?>
<!-- A made-up arm of six joints, laid out as many collaborative arms are: three parallel axes, and a wrist
     whose axes do not meet. With all joints at zero it is stretched out along x, which is singular. -->
<robot name="six_joint">
  <link name="base"/>
  <joint name="pan" type="revolute">
    <parent link="base"/><child link="shoulder"/><origin xyz="0 0 0.15"/><axis xyz="0 0 1"/>
    <limit lower="-6.28" upper="6.28" effort="150" velocity="3"/>
  </joint>
  <link name="shoulder">
    <inertial>
      <origin xyz="0 0.02 0"/><mass value="3.5"/>
      <inertia ixx="0.01" iyy="0.01" izz="0.008" ixy="0" ixz="0" iyz="0"/>
    </inertial>
  </link>
  <joint name="lift" type="revolute">
    <parent link="shoulder"/><child link="upper_arm"/><origin xyz="0 0.13 0"/><axis xyz="0 1 0"/>
    <limit lower="-6.28" upper="6.28" effort="150" velocity="3"/>
  </joint>
  <link name="upper_arm">
    <inertial>
      <origin xyz="0.21 0 0"/><mass value="7.5"/>
      <inertia ixx="0.015" iyy="0.2" izz="0.2" ixy="0" ixz="0" iyz="0"/>
    </inertial>
  </link>
  <joint name="elbow" type="revolute">
    <parent link="upper_arm"/><child link="forearm"/><origin xyz="0.42 -0.11 0"/><axis xyz="0 1 0"/>
    <limit lower="-3.0" upper="3.0" effort="150" velocity="3"/>
  </joint>
  <link name="forearm">
    <inertial>
      <origin xyz="0.2 0 0"/><mass value="2.5"/>
      <inertia ixx="0.004" iyy="0.05" izz="0.05" ixy="0" ixz="0" iyz="0"/>
    </inertial>
  </link>
  <joint name="wrist1" type="revolute">
    <parent link="forearm"/><child link="wrist1_link"/><origin xyz="0.4 0 0"/><axis xyz="0 1 0"/>
    <limit lower="-6.28" upper="6.28" effort="28" velocity="3"/>
  </joint>
  <link name="wrist1_link">
    <inertial>
      <origin xyz="0 0.09 0"/><mass value="1.2"/>
      <inertia ixx="0.002" iyy="0.002" izz="0.002" ixy="0" ixz="0" iyz="0"/>
    </inertial>
  </link>
  <joint name="wrist2" type="revolute">
    <parent link="wrist1_link"/><child link="wrist2_link"/><origin xyz="0 0.1 0"/><axis xyz="0 0 -1"/>
    <limit lower="-6.28" upper="6.28" effort="28" velocity="3"/>
  </joint>
  <link name="wrist2_link">
    <inertial>
      <origin xyz="0 0 -0.09"/><mass value="1.2"/>
      <inertia ixx="0.002" iyy="0.002" izz="0.002" ixy="0" ixz="0" iyz="0"/>
    </inertial>
  </link>
  <joint name="wrist3" type="revolute">
    <parent link="wrist2_link"/><child link="flange"/><origin xyz="0 0 -0.1"/><axis xyz="0 1 0"/>
    <limit lower="-6.28" upper="6.28" effort="28" velocity="3"/>
  </joint>
  <link name="flange">
    <inertial>
      <origin xyz="0 0.08 0"/><mass value="0.5"/>
      <inertia ixx="0.0006" iyy="0.0004" izz="0.0006" ixy="0" ixz="0" iyz="0"/>
    </inertial>
  </link>
  <joint name="mount" type="fixed">
    <parent link="flange"/><child link="tool"/><origin xyz="0 0.15 0" rpy="-1.5707963268 0 0"/>
  </joint>
  <link name="tool"/>
</robot>
