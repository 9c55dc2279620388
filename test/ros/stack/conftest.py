"""Tests against the real ros2_control, Gazebo and rosbag2, where the sourced ROS has them."""

from installed import missing

collect_ignore = list(missing())
