"""`identify` reads the bags that rosbags writes, of an arm whose torques Pinocchio computes."""

import subprocess
from pathlib import Path

import numpy as np
import pinocchio
import pytest
from program import mas_gp
from rosbags.rosbag2 import CompressionFormat, CompressionMode, StoragePlugin, Writer
from rosbags.typesys import Stores, get_typestore

TYPES = get_typestore(Stores.ROS2_JAZZY)
JOINT_STATE = "sensor_msgs/msg/JointState"
URDF = Path(__file__).parents[2] / "urdf" / "seven_joint_true.urdf"
START = 1_700_000_000 * 10**9
PERIOD = 4_000_000


@pytest.fixture(scope="module")
def states():
    """15 s of each message's time in ns, names, positions and efforts, with a gripper first."""
    model = pinocchio.buildModelFromUrdf(str(URDF))
    data, names = model.createData(), ["gripper", *list(model.names)[:0:-1]]
    model.armature[:] = [0.6, 0.6, 0.46, 0.46, 0.2, 0.2, 0.2]  # as in the scenario
    rates = np.outer([0.9, 2.9], 1 + 0.23 * np.arange(7))
    sizes = np.array([[0.7], [0.2]])
    rows = []
    for time in range(0, 15 * 10**9, PERIOD):
        phases = rates * time / 1e9 + np.arange(7)
        q, v, a = ((sizes * rates**n * np.sin(phases + n * np.pi / 2)).sum(0) for n in range(3))
        effort = pinocchio.rnea(model, data, q, v, a) + 0.02 * model.effortLimit * np.tanh(v / 0.02)
        rows.append((START + time, names, np.r_[0, q[::-1]], np.r_[0, effort[::-1]]))
    return rows


def write(bag, topics, storage=StoragePlugin.MCAP, compression=None, *, is_stamped=True):
    """`topics` has the states of each topic. A state may be the bytes of its message."""
    writer = Writer(bag, version=9, storage_plugin=storage)
    if compression:
        writer.set_compression(compression, CompressionFormat.ZSTD)
    with writer:
        for topic, states in topics.items():
            connection = writer.add_connection(topic, JOINT_STATE, typestore=TYPES)
            for state in states:
                if isinstance(state, bytes):
                    writer.write(connection, START, state)
                    continue
                time, names, position, effort = state
                stamp = TYPES.types["builtin_interfaces/msg/Time"](
                    *divmod(time * is_stamped, 10**9)
                )
                header = TYPES.types["std_msgs/msg/Header"](stamp, "base")
                message = TYPES.types[JOINT_STATE](header, names, position, np.empty(0), effort)
                writer.write(connection, time, TYPES.serialize_cdr(message, JOINT_STATE))
    return bag


def identify(bag, *arguments):
    found = mas_gp("identify", "seven_joints", bag, "--out", bag / "model", *arguments)
    errors = found["torque_error"]
    assert np.all(np.array(errors["after"]) < np.array(errors["before"]) / 10), errors
    return found


def refusal(bag):
    command = ["mas_gp", "identify", "seven_joints", bag, "--out", bag / "model"]
    done = subprocess.run(command, capture_output=True, text=True, timeout=300, check=False)
    assert done.returncode == 2, done.stderr
    return done.stderr


def without_effort(states):
    return [(time, names, position, np.empty(0)) for time, names, position, _ in states]


@pytest.mark.parametrize(
    ("storage", "compression"),
    [
        (StoragePlugin.MCAP, None),
        (StoragePlugin.SQLITE3, CompressionMode.FILE),
        (StoragePlugin.SQLITE3, CompressionMode.MESSAGE),
    ],
    ids=["mcap", "sqlite-file-compressed", "sqlite-messages-compressed"],
)
def test_it_finds_the_topic_with_effort_in_any_order_of_joints(
    states, tmp_path, storage, compression
):
    topics = {"/arm1/joint_states": without_effort(states[::10]), "/driver/joint_states": states}
    found = identify(write(tmp_path / "bag", topics, storage, compression))
    assert found["recordings"][0]["topic"] == "/driver/joint_states"
    assert found["warnings"] == []
    assert found["payload"]["mass"] == pytest.approx(0, abs=2 * found["payload"]["deviation"])


@pytest.mark.parametrize("storage", [StoragePlugin.MCAP, StoragePlugin.SQLITE3])
def test_it_joins_publishers_without_stamps_and_skips_what_is_malformed(states, tmp_path, storage):
    parts = [
        (time + delay, names[part], position[part], effort[part])
        for time, names, position, effort in states
        for delay, part in [(0, slice(4)), (100_000, slice(4, None))]
    ]
    # The second claims a frame_id of 4 GB.
    malformed = [b"junk", b"\0\1\0\0" + bytes(8) + b"\xff" * 4]
    bag = write(tmp_path / "bag", {"/joint_states": parts + malformed}, storage, is_stamped=False)
    broken, unstamped = identify(bag)["warnings"]
    assert "2 joint states are malformed" in broken
    assert "header stamps" in unstamped


def test_the_agent_or_the_flag_settles_a_choice_of_topics(states, tmp_path):
    topics = {"/arm2/joint_states": states[:2000], "/other": states[:2000]}
    assert "choose one with --topic" in refusal(write(tmp_path / "bag", topics))
    for topic, flags in zip(topics, [("--agent", 2), ("--topic", "/other")], strict=True):
        bag = write(tmp_path / flags[0].strip("-"), topics)
        found = mas_gp("identify", "seven_joints", bag, "--out", bag / "model", *flags)
        assert found["recordings"][0]["topic"] == topic


def test_it_says_what_a_bag_lacks(states, tmp_path):
    bag = write(tmp_path / "no_effort", {"/joint_states": without_effort(states[:500])})
    assert "is missing: it is empty" in refusal(bag)
    renamed = [(time, [f"left_{name}" for name in names], q, u) for time, names, q, u in states[:9]]
    assert '"left_gripper"' in refusal(write(tmp_path / "renamed", {"/joint_states": renamed}))
    assert "sensor_msgs/msg/JointState" in refusal(write(tmp_path / "empty", {"/joint_states": []}))
