<?xml version="1.0"?>
<!-- An arm for Gazebo: a plain URDF, fixed to the world, with ros2_control's tags. -->
<robot name="arm" xmlns:xacro="http://www.ros.org/wiki/xacro">
  <xacro:arg name="urdf" default="two_link.urdf"/>
  <xacro:arg name="root" default="base_link"/>
  <!-- The joints under torque control and those held still, each with its position at the start -->
  <xacro:arg name="driven" default="shoulder:0,elbow:1"/>
  <xacro:arg name="held" default=""/>
  <xacro:arg name="namespace" default="/arm1"/>
  <xacro:arg name="controllers" default="../config/ros/controllers.yaml"/>

  <xacro:property name="root" value="$(arg root)"/>
  <xacro:property name="driven" value="$(arg driven)"/>
  <xacro:property name="held" value="$(arg held)"/>
  <xacro:property name="controllers" value="$(arg controllers)"/>

  <xacro:include filename="$(arg urdf)"/>

  <xacro:if value="${root != 'world'}">
    <link name="world"/>
    <joint name="mas_gp_anchor" type="fixed">
      <parent link="world"/>
      <child link="$(arg root)"/>
    </joint>
    <!-- Gazebo drops a root without mass, and the whole arm with it. This lends it some. -->
    <link name="mas_gp_ballast">
      <inertial>
        <mass value="1"/>
        <inertia ixx="0.01" iyy="0.01" izz="0.01" ixy="0" ixz="0" iyz="0"/>
      </inertial>
    </link>
    <joint name="mas_gp_ballast_mount" type="fixed">
      <parent link="$(arg root)"/>
      <child link="mas_gp_ballast"/>
    </joint>
  </xacro:if>

  <xacro:macro name="joints" params="entries interface">
    <xacro:if value="${bool(entries) and bool(entries[0])}">
      <joint name="${entries[0].rsplit(':', 1)[0]}">
        <command_interface name="${interface}"/>
        <state_interface name="position">
          <param name="initial_value">${entries[0].rsplit(':', 1)[1]}</param>
        </state_interface>
        <state_interface name="velocity"/>
        <state_interface name="effort"/>
      </joint>
      <xacro:joints entries="${entries[1:]}" interface="${interface}"/>
    </xacro:if>
  </xacro:macro>

  <ros2_control name="arm" type="system">
    <hardware>
      <plugin>gz_ros2_control/GazeboSimSystem</plugin>
    </hardware>
    <xacro:joints entries="${driven.split(',')}" interface="effort"/>
    <xacro:joints entries="${held.split(',')}" interface="position"/>
  </ros2_control>

  <gazebo>
    <plugin filename="gz_ros2_control-system" name="gz_ros2_control::GazeboSimROS2ControlPlugin">
      <parameters>${xacro.abs_filename(controllers)}</parameters>
      <!-- A joint that no controller has claimed stands still: the held ones, and all at first. -->
      <hold_joints>true</hold_joints>
      <ros>
        <namespace>$(arg namespace)</namespace>
      </ros>
    </plugin>
  </gazebo>
</robot>
