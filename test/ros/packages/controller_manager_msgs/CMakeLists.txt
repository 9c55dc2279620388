# Stands in for ros2_control's interfaces where those are not installed. It has only the fields that
# the nodes use, so it cannot talk to a real controller manager.
cmake_minimum_required(VERSION 3.22)
project(controller_manager_msgs)
find_package(ament_cmake REQUIRED)
find_package(rosidl_default_generators REQUIRED)
file(GLOB interfaces RELATIVE ${PROJECT_SOURCE_DIR} msg/*.msg srv/*.srv)
rosidl_generate_interfaces(${PROJECT_NAME} ${interfaces})
ament_package()
