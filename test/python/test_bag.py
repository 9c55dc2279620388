"""Other people's readers decode our bags, and `report` reads the bags of other people's writers."""

import random
import re
from collections import Counter
from pathlib import Path

import pytest
import yaml
import zstandard
from mcap.reader import make_reader
from mcap.writer import CompressionType
from mcap.writer import Writer as McapWriter
from mcap_ros2.decoder import DecoderFactory
from program import mas_gp
from rosbags.highlevel import AnyReader
from rosbags.rosbag2 import CompressionFormat, CompressionMode, StoragePlugin, Writer

AGENTS = range(1, 7)
TICKS = 400
SCENARIO = ["duration=2"]


@pytest.fixture(scope="module")
def run(tmp_path_factory):
    """A run's bag, and its summary."""
    folder = tmp_path_factory.mktemp("bag") / "run"
    summary = mas_gp("simulate", "manipulators", "--out", folder, overrides=SCENARIO)
    del summary["folder"]
    assert min(summary["samples"]) > 0
    return folder / "bag", summary


def report(bag, *arguments, overrides=()):
    """The summary of a bag, and the figures on its page."""
    summary = mas_gp("report", bag, *arguments, overrides=overrides)
    del summary["folder"]
    return summary, set(re.findall('<figure id="(.*?)"', (bag / "report.html").read_text()))


def assert_is_the_run(messages, summary):
    counts = Counter(topic for topic, _ in messages)
    assert [counts[f"/arm{agent}/trigger"] for agent in AGENTS] == summary["samples"]
    assert {counts[f"/arm{agent}/state"] for agent in AGENTS} == {TICKS}
    last = dict(messages)
    assert "agents: 6" in last["/scenario"].data
    assert last["/leader/state"].time == 1.995
    assert len(last["/plant/truth"].states) == 24
    assert [last[f"/arm{agent}/state"].kept for agent in AGENTS] == summary["kept"]
    assert [last[f"/arm{agent}/trigger"].samples for agent in AGENTS] == summary["samples"]


def test_rosbags_decodes_the_bag_and_agrees_on_the_type_hashes(run):
    bag, summary = run
    with AnyReader([bag]) as reader:
        messages = [
            (connection.topic, reader.deserialize(data, connection.msgtype))
            for connection, _, data in reader.messages()
        ]
        assert reader.message_count == len(messages)
        for connection in reader.connections:
            assert connection.digest == reader.typestore.hash_rihs01(connection.msgtype)
    assert_is_the_run(messages, summary)


def test_mcap_ros2_support_decodes_the_bag(run):
    bag, summary = run
    with (bag / "bag_0.mcap").open("rb") as file:
        reader = make_reader(file, validate_crcs=True, decoder_factories=[DecoderFactory()])
        assert reader.get_header().profile == "ros2"
        messages = [
            (channel.topic, message) for _, channel, _, message in reader.iter_decoded_messages()
        ]
    assert_is_the_run(messages, summary)


def rewrite(bag, copy, storage, compression=None):
    writer = Writer(copy, version=9, storage_plugin=storage)
    if compression:
        writer.set_compression(compression, CompressionFormat.ZSTD)
    with AnyReader([bag]) as reader, writer:
        types = reader.typestore
        topics = {
            old.topic: writer.add_connection(old.topic, old.msgtype, typestore=types)
            for old in reader.connections
        }
        for old, time, data in reader.messages():
            message = reader.deserialize(data, old.msgtype)
            writer.write(topics[old.topic], time, types.serialize_cdr(message, old.msgtype))
    return copy


@pytest.mark.parametrize(
    ("storage", "compression"),
    [
        (StoragePlugin.MCAP, None),
        (StoragePlugin.SQLITE3, None),
        (StoragePlugin.SQLITE3, CompressionMode.FILE),
        (StoragePlugin.SQLITE3, CompressionMode.MESSAGE),
    ],
    ids=["mcap", "sqlite", "sqlite-file-compressed", "sqlite-messages-compressed"],
)
def test_report_reads_a_bag_that_rosbags_rewrote(run, tmp_path, storage, compression):
    bag, summary = run
    assert report(rewrite(bag, tmp_path / "copy", storage, compression))[0] == summary


def test_an_sqlite_bag_that_was_cut_short_gives_what_is_left(run, tmp_path):
    copy = rewrite(run[0], tmp_path / "copy", StoragePlugin.SQLITE3)
    (file,) = copy.glob("*.db3")
    file.write_bytes(file.read_bytes()[: file.stat().st_size * 9 // 10])
    summary, _ = report(copy)
    assert any("copy.db3 is damaged" in text for text in summary["warnings"])
    assert 1 < summary["duration"] < 2


def test_on_humble_the_qos_profiles_are_a_string_of_numbers(tmp_path, monkeypatch):
    monkeypatch.setenv("ROS_DISTRO", "humble")
    mas_gp("simulate", "toy", "--out", tmp_path / "run", overrides=["duration=0.1"])
    (metadata,) = yaml.safe_load((tmp_path / "run/bag/metadata.yaml").read_text()).values()
    scenario = metadata["topics_with_message_count"][0]["topic_metadata"]
    (profile,) = yaml.safe_load(scenario["offered_qos_profiles"])
    assert (metadata["version"], profile["reliability"], profile["durability"]) == (8, 1, 1)
    with AnyReader([tmp_path / "run/bag"]) as reader:
        assert reader.message_count == sum(1 for _ in reader.messages())


def rerecord(bag, folder, keep=lambda topic: True, compression="zstd", extra=(), definition=b""):
    """Writes what `ros2 bag record` might have: a dozen files, the wall clock as log time, a lag
    per topic, and other topics mixed in. `extra` has more messages, as (topic, bytes)."""
    with (bag / "bag_0.mcap").open("rb") as file:
        messages = [
            (message.log_time, channel.topic, schema.name, message.data)
            for schema, channel, message in make_reader(file).iter_messages()
            if keep(channel.topic)
        ]
    types = {topic: name for _, topic, name, _ in messages}
    messages += [(10**9, topic, types[topic], data) for topic, data in extra]
    for time in range(0, 2 * 10**9, 10**8):
        messages.append((time, "/chatter", "std_msgs/msg/String", b"\0\1\0\0\3\0\0\0hi\0"))
        messages.append((time, "/camera", "sensor_msgs/msg/Image", bytes(1000)))
    messages.sort(key=lambda each: each[0] + random.Random(each[1]).randrange(5 * 10**8))

    folder.mkdir()
    chunks = {"zstd": CompressionType.ZSTD, "lz4": CompressionType.LZ4}
    size = len(messages) // 12 + 1
    for number, start in enumerate(range(0, len(messages), size)):
        path = folder / f"rosbag2_2026_01_01-12_00_00_{number}.mcap"
        with path.open("wb") as file:
            writer = McapWriter(file, compression=chunks.get(compression, CompressionType.NONE))
            writer.start(profile="ros2")
            channels = {}
            for index, (_, topic, name, data) in enumerate(messages[start : start + size], start):
                if topic not in channels:
                    schema = writer.register_schema(name, "ros2msg", definition)
                    channels[topic] = writer.register_channel(topic, "cdr", schema)
                time = 1_767_268_800 * 10**9 + index * 10**5
                packed = zstandard.compress(data) if compression == "message" else data
                writer.add_message(channels[topic], time, packed, time)
            writer.finish()
        if compression == "file":
            path.with_suffix(".mcap.zstd").write_bytes(zstandard.compress(path.read_bytes()))
            path.unlink()
    return folder


@pytest.mark.parametrize("compression", ["none", "zstd", "lz4", "file", "message"])
def test_a_split_bag_with_other_topics_gives_the_same_summary(run, tmp_path, compression):
    bag, summary = run
    assert report(rerecord(bag, tmp_path / "copy", compression=compression))[0] == summary


def rename(folder, name_of, is_listed):
    """Gives the files of `rerecord` other names, and returns those in their order."""
    names = [name_of(number) for number in range(12)]
    for number, name in enumerate(names):
        next(folder.glob(f"rosbag2_*_{number}.mcap")).rename(folder / name)
    if is_listed:
        metadata = {"rosbag2_bagfile_information": {"relative_file_paths": names}}
        (folder / "metadata.yaml").write_text(yaml.safe_dump(metadata))
    return names


@pytest.mark.parametrize(
    ("name_of", "is_listed"),
    [
        (lambda n: f"{n}_lab_2026_01_02-10_{(50 + 20 * n) // 60:02}_{(50 + 20 * n) % 60}.mcap", 0),
        (lambda n: f"part_{99 - n}.mcap", 1),
    ],
    ids=["by-number", "by-metadata"],
)
def test_a_split_bag_is_read_in_its_order(run, tmp_path, name_of, is_listed):
    bag, summary = run
    copy = rerecord(bag, tmp_path / "copy")
    rename(copy, name_of, is_listed)
    assert report(copy)[0] == summary


def test_files_that_are_missing_or_not_listed_are_named(run, tmp_path):
    copy = rerecord(run[0], tmp_path / "copy")
    names = rename(copy, "lab_{}.mcap".format, is_listed=True)
    (copy / names[-1]).rename(copy / "spare.mcap")
    warnings = " ".join(report(copy)[0]["warnings"])
    assert "lab_11.mcap is missing" in warnings
    assert "spare.mcap is left out" in warnings


def test_a_bag_of_the_agents_alone_says_what_is_missing_and_takes_a_scenario(run, tmp_path):
    bag, whole = run
    copy = rerecord(bag, tmp_path / "copy", keep=lambda topic: topic.startswith("/arm"))
    summary, figures = report(copy)
    assert summary["steady_error"] == whole["steady_error"]
    assert summary["samples"] == whole["samples"]
    assert summary["position_error"] == whole["position_error"]
    assert summary["bound_coverage"] is summary["joint_error"] is None
    assert any("no /scenario" in text and "--scenario" in text for text in summary["warnings"])
    assert {"animation", "overall-error", "triggers", "unknown"} <= figures
    assert "topology" not in figures

    summary, figures = report(copy, "--scenario", "manipulators", overrides=SCENARIO)
    assert summary["warnings"] == whole["warnings"]
    assert summary["joint_error"] == whole["joint_error"]
    assert "topology" in figures


@pytest.mark.parametrize(
    "overrides", [[], ["control.velocity=measured", "plant.sensor_noise=null"]]
)
def test_joint_angles_without_their_arm_give_no_distance(tmp_path, overrides):
    overrides = ["duration=0.2", *overrides]
    whole = mas_gp("simulate", "seven_joints", "--out", tmp_path / "run", overrides=overrides)
    copy = rerecord(tmp_path / "run/bag", tmp_path / "copy", lambda topic: topic != "/scenario")
    summary, figures = report(copy)
    assert summary["steady_error"] == whole["steady_error"]
    assert summary["position_error"] is summary["joint_error"] is None
    assert "commands" in figures
    summary, _ = report(copy, "--scenario", "seven_joints", overrides=overrides)
    assert summary["position_error"] == whole["position_error"]


def test_a_chain_from_before_joint_space_keeps_its_position_error(tmp_path):
    whole = mas_gp("simulate", "toy", "--out", tmp_path / "run", overrides=["duration=0.2"])
    today = (Path(__file__).parents[2] / "msg/AgentState.msg").read_bytes()
    earlier = re.sub(b"uint32 SENSOR_NOISE.*", b"", today)
    for name, definition, error in [("a", today, None), ("b", earlier, whole["position_error"])]:
        bag, keep = tmp_path / "run/bag", lambda topic: topic != "/scenario"
        copy = rerecord(bag, tmp_path / name, keep, definition=definition)
        assert report(copy)[0]["position_error"] == error


def test_a_bag_of_trigger_events_alone_gives_their_figures(run, tmp_path):
    bag, whole = run
    copy = rerecord(bag, tmp_path / "copy", keep=lambda topic: topic.endswith("/trigger"))
    summary, figures = report(copy)
    assert (summary["samples"], summary["min_interval"]) == (
        whole["samples"],
        whole["min_interval"],
    )
    assert summary["last_trigger"] == pytest.approx(whole["last_trigger"])
    assert summary["steady_error"] is None
    assert any("no /leader/state" in text for text in summary["warnings"])
    assert figures == {"triggers", "sizes", "unknown", "labels"}


def test_an_agent_that_is_not_in_the_bag_is_named(run, tmp_path):
    bag, whole = run
    summary, _ = report(rerecord(bag, tmp_path / "copy", keep=lambda topic: "arm3" not in topic))
    assert any(text.startswith("agent 3: no state") for text in summary["warnings"])
    assert 0 < summary["steady_error"] < whole["steady_error"]


def test_malformed_messages_are_counted_and_change_nothing(run, tmp_path):
    bag, whole = run
    topics = ["/scenario", "/leader/state", "/plant/truth", "/arm1/state", "/arm1/trigger"]
    junk = [b"", b"\0\1", b"\0\1\0\0" + b"\xff" * 400]
    extra = [(topic, data) for topic in topics for data in junk]
    summary, _ = report(rerecord(bag, tmp_path / "copy", extra=extra))
    assert summary["warnings"].pop() == "malformed messages in the record were left out: 15"
    assert summary == whole


def test_lists_of_the_wrong_length_never_reach_the_arms_model(tmp_path):
    mas_gp("simulate", "seven_joints", "--out", tmp_path / "run", overrides=["duration=0.2"])
    extra = []
    with AnyReader([tmp_path / "run/bag"]) as bag:
        states = [each for each in bag.connections if each.topic == "/arm1/state"]
        fields = ["coordinates", "command", "offset", "state", "leader_acceleration"]
        changes = [(field, length) for field in fields for length in (0, 3, 40)]
        for (field, length), (connection, _, data) in zip(
            changes, bag.messages(states), strict=False
        ):
            state = bag.deserialize(data, connection.msgtype)
            setattr(state, field, state.state.repeat(3)[:length])
            state.stamp.nanosec += 200_000_000
            data = bag.typestore.serialize_cdr(state, connection.msgtype)
            extra.append((connection.topic, bytes(data)))
    summary, figures = report(rerecord(tmp_path / "run/bag", tmp_path / "copy", extra=extra))
    assert summary["duration"] > 0.22
    assert "malformed messages in the record were left out: 3" in summary["warnings"]
    assert summary["joint_error"] > 0
    assert "animation" in figures


def test_absurd_learning_statuses_leave_the_page_as_it_was(tmp_path):
    whole = mas_gp("simulate", "small_arms", "--out", tmp_path / "run", overrides=["duration=1.1"])
    with AnyReader([tmp_path / "run/bag"]) as bag:
        [topic] = [each for each in bag.connections if each.topic == "/arm1/learning"]
        assert topic.digest == bag.typestore.hash_rihs01(topic.msgtype)
        *_, (_, _, last) = bag.messages([topic])

        def changed(**changes):
            status = bag.deserialize(last, topic.msgtype)
            for field, change in changes.items():
                setattr(status, field, change(getattr(status, field)))
            return topic.topic, bytes(bag.typestore.serialize_cdr(status, topic.msgtype))

        assert bag.deserialize(last, topic.msgtype).payload_mass == whole["payload_mass"][0]
        lists = ["speeds", "friction", "friction_deviation"]
        impossible = [
            changed(**{field: lambda old, absurd=absurd: old + absurd})
            for field in [*lists, "payload_mass", "payload_deviation"]
            for absurd in (float("nan"), float("inf"), -1e300)
        ]
        malformed = [changed(**{field: lambda old: old[1:]}) for field in lists]
        malformed += [changed(agent=lambda _: 7), changed(noise=lambda old: old[:0])]

    pages = []
    for name, extra in [("plain", []), ("absurd", impossible), ("malformed", malformed)]:
        (tmp_path / name).mkdir()
        copy = rerecord(tmp_path / "run/bag", tmp_path / name / "run", extra=extra)
        summary, figures = report(copy)
        assert summary["payload_mass"] == whole["payload_mass"]
        assert {"friction", "payload"} <= figures
        pages.append((copy / "report.html").read_text())
    assert pages[0] == pages[1]
    assert summary["warnings"] == ["malformed messages in the record were left out: 5"]


def test_what_was_learned_is_drawn_from_what_the_bag_has(tmp_path):
    whole = mas_gp("simulate", "small_arms", "--out", tmp_path / "run", overrides=["duration=1.1"])
    bag = tmp_path / "run/bag"
    summary, figures = report(rerecord(bag, tmp_path / "a", lambda topic: topic != "/scenario"))
    assert summary["payload_mass"] == whole["payload_mass"]
    assert {"friction", "payload"} <= figures
    summary, figures = report(rerecord(bag, tmp_path / "b", lambda topic: "learning" not in topic))
    assert "payload_mass" not in summary
    assert "triggers" in figures
    assert not {"friction", "payload", "unknown", "labels"} & figures
