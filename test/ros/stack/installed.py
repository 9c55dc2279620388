"""Which tests of this folder the sourced ROS can run. As a program, it names those it cannot."""

import os
from pathlib import Path

CLI = ["ros2bag", "rosbag2_storage_mcap", "ros2node", "ros2param", "ros2topic"]
CONTROL = ["controller_manager", "joint_state_broadcaster", "robot_state_publisher", "ros2launch"]
GAZEBO = [*CONTROL, "gz_ros2_control", "ros_gz_bridge", "tf2_msgs"]
NEEDS = {
    "test_gazebo.py": GAZEBO,
    "test_left_alone.py": GAZEBO,
    "test_launch.py": ["ros2launch"],
    "test_ros2_control.py": [*CONTROL, *CLI, "position_controllers", "ros2controlcli"],
    "test_stops.py": [*CONTROL, *CLI, "position_controllers", "ros2controlcli"],
    "test_tools.py": [*CLI, "ros2launch", "rosbag2_storage_sqlite3", "tf2_msgs"],
    "test_tutorial.py": [*GAZEBO, *CLI, "position_controllers"],
}


def is_installed(package):
    prefixes = os.environ.get("AMENT_PREFIX_PATH", "").split(":")
    return any(Path(prefix, "share", package, "package.xml").exists() for prefix in prefixes)


def missing():
    """By test file, the packages that it lacks."""
    lacking = {file: [p for p in needs if not is_installed(p)] for file, needs in NEEDS.items()}
    return {file: packages for file, packages in lacking.items() if packages}


if __name__ == "__main__":
    for file, packages in missing().items():
        print(f"mas_gp: test/ros/stack/{file} did not run; this ROS lacks {', '.join(packages)}")
