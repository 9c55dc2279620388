"""Tests against the real ros2_control, Gazebo and rosbag2, where the sourced ROS has them."""

import pytest
from installed import missing

collect_ignore = list(missing())


@pytest.fixture
def headless(monkeypatch):
    """For Gazebo."""
    monkeypatch.setenv("GZ_IP", "127.0.0.1")
    for name in ("DISPLAY", "WAYLAND_DISPLAY"):
        monkeypatch.delenv(name, raising=False)
