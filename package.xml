<?xml version="1.0"?>
<?xml-model href="http://download.ros.org/schema/package_format3.xsd" schematypens="http://www.w3.org/2001/XMLSchema"?>
<package format="3">
  <name>mas_gp</name>
  <version>0.1.0</version>
  <description>
    Multi-agent formation control with cooperative, event-triggered Gaussian process learning
  </description>
  <!-- The format demands an address; this one is reserved never to exist. -->
  <maintainer email="maintainers@mas-gp.invalid">The mas_gp project</maintainer>
  <license file="LICENSE">Apache-2.0</license>

  <buildtool_depend>ament_cmake</buildtool_depend>
  <buildtool_depend>cargo</buildtool_depend>
  <buildtool_depend>rosidl_default_generators</buildtool_depend>

  <!-- r2r generates its bindings with these, -->
  <build_depend>clang</build_depend>
  <build_depend>libclang-dev</build_depend>

  <!-- and links against these. -->
  <depend>action_msgs</depend>
  <depend>rcl</depend>
  <depend>rcl_action</depend>
  <depend>rcl_interfaces</depend>
  <depend>rcl_logging_spdlog</depend>
  <depend>rcl_yaml_param_parser</depend>
  <depend>rcutils</depend>
  <depend>rmw</depend>
  <depend>rmw_implementation</depend>
  <depend>rosidl_runtime_c</depend>
  <depend>rosidl_typesupport_c</depend>
  <depend>rosidl_typesupport_introspection_c</depend>
  <depend condition="$ROS_DISTRO != humble">service_msgs</depend>
  <depend>unique_identifier_msgs</depend>

  <depend>builtin_interfaces</depend>
  <depend>diagnostic_msgs</depend>
  <depend>geometry_msgs</depend>
  <depend>rosgraph_msgs</depend>
  <depend>sensor_msgs</depend>
  <depend>std_msgs</depend>
  <depend>std_srvs</depend>
  <depend>visualization_msgs</depend>

  <!-- mas_gp/TimeoutController, which is built where these are found -->
  <depend>controller_interface</depend>
  <depend>pluginlib</depend>

  <exec_depend>ament_index_python</exec_depend>
  <exec_depend>launch</exec_depend>
  <exec_depend>ros2launch</exec_depend>
  <exec_depend>rosidl_default_runtime</exec_depend>

  <!-- Loaded at run time, where they are installed -->
  <exec_depend>controller_manager_msgs</exec_depend>
  <exec_depend>tf2_msgs</exec_depend>

  <!-- backend:=gazebo, backend:=hardware and rviz:=true -->
  <exec_depend>controller_manager</exec_depend>
  <exec_depend condition="$ROS_DISTRO == humble or $ROS_DISTRO == jazzy">effort_controllers</exec_depend>
  <exec_depend>forward_command_controller</exec_depend>
  <exec_depend condition="$ROS_DISTRO != humble">gz_ros2_control</exec_depend>
  <exec_depend>joint_state_broadcaster</exec_depend>
  <exec_depend>robot_state_publisher</exec_depend>
  <exec_depend>ros_gz_bridge</exec_depend>
  <exec_depend>ros_gz_sim</exec_depend>
  <exec_depend>rviz2</exec_depend>

  <!-- The commands in the manual -->
  <exec_depend>ros2bag</exec_depend>
  <exec_depend>ros2controlcli</exec_depend>
  <exec_depend>ros2param</exec_depend>
  <exec_depend>ros2pkg</exec_depend>
  <exec_depend>ros2run</exec_depend>
  <exec_depend>ros2service</exec_depend>
  <exec_depend>ros2topic</exec_depend>
  <exec_depend>rosbag2_storage_default_plugins</exec_depend>
  <exec_depend>rosbag2_storage_mcap</exec_depend>
  <exec_depend>xacro</exec_depend>

  <test_depend>ament_cmake_test</test_depend>
  <test_depend>iproute2</test_depend>
  <test_depend>python3-pytest</test_depend>
  <test_depend>rclpy</test_depend>

  <member_of_group>rosidl_interface_packages</member_of_group>

  <export>
    <build_type>ament_cmake</build_type>
  </export>
</package>
