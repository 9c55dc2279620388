"""The tutorial from step 3 on. The arm of its last step is simulated behind `ros2_control_node`."""

import time

import pytest
from lab import Lab, driver_urdf, merge_into
from mujoco_plant import Design
from tutorial import ROOT, blocks, commands, imitate_checkout

SIX_JOINT = Design(
    ROOT / "examples/six_joint.urdf",
    ("pan", "lift", "elbow", "wrist1", "wrist2", "wrist3"),
    "tool",
    start=(0.1, -1.6, -1.5, -0.6, -1.4, 0.1),
    rotors=(0.6, 0.6, 0.22, 0.11, 0.11, 0.11),
    encoder_step=0.00038,
    velocity_noise=0.07,
)


@pytest.fixture(autouse=True)
def _scenario(processes):
    imitate_checkout(processes.folder)
    commands(2)[0].run(processes)


@pytest.mark.usefixtures("headless")
def test_gazebo(processes):
    (up,) = commands(3)
    run = up.start(processes)
    time.sleep(20)
    assert "stopped" not in up.finish(run)


def test_a_recording_is_identified(processes):
    record, move = commands(4)
    recorder = record.start(processes)
    move.run(processes, tolerance=0.5)
    record.finish(recorder)
    identify, check = commands(5)
    # The recorder may miss the first messages, which moves the held-out stretches.
    identify.run(processes)
    check.run(processes, tolerance=0.5)


def test_a_first_armed_run(processes, observer):
    merge_into(processes.folder / "my_arm.yaml", *blocks("tutorial.md", 6, "yaml"))
    lab = Lab(processes, observer, SIX_JOINT.joints)
    lab.start_driver(driver_urdf(SIX_JOINT), 500)
    dry_run, hold, enable, first_terminal = commands(6)
    dry_run.run(processes)
    hold.finish(lab.hold(hold.text))

    run = lab.hold(hold.text)
    enable.run(processes)
    first_terminal.await_cue(run)
    time.sleep(20)
    lab.assert_tracks()
    assert "stopped" not in first_terminal.finish(run)
