import errno
import shutil
import sqlite3
from contextlib import ExitStack, closing
from random import Random

import pytest
import yaml
from mcap.reader import make_reader
from rosbags.rosbag2 import CompressionFormat, CompressionMode, StoragePlugin, Writer
from test_bag_reading import TYPES, packed, pose

from odometry_ros.core.errors import InputError, JobError
from odometry_ros.formats.bags.storage import open_parts
from odometry_ros.formats.bags.writer import write_mcap
from odometry_ros.inputs.reading import read_recording
from odometry_ros.inputs.recording import ReadOptions

COUNT = 600
# A long frame name makes every tenth row spill over several of SQLite's pages.
DRIVE = [
    packed("/odom", pose(t, t, frame=Random(t).randbytes(4500 if t % 10 == 0 else 2).hex()), t)
    for t in range(1, COUNT + 1)
]
FORMS = [
    (plugin, mode)
    for plugin in StoragePlugin
    for mode in CompressionMode
    if (plugin, mode) != (StoragePlugin.SQLITE3, CompressionMode.STORAGE)
]


def record(folder, plugin, mode=CompressionMode.NONE, messages=DRIVE):
    writer = Writer(folder, version=8, storage_plugin=plugin)
    writer.set_compression(mode, CompressionFormat.ZSTD)
    with writer:
        connection = writer.add_connection("/odom", DRIVE[0][1], typestore=TYPES)
        for _, _, received, data in messages:
            writer.write(connection, received, data)
    return next(folder.glob(folder.name + "*"))


def places(path):
    recording = read_recording(path, ReadOptions())
    return [sample.pose.x for sample in recording.odometry], " ".join(recording.warnings)


@pytest.mark.parametrize(("plugin", "mode"), FORMS, ids=lambda value: value.name)
def test_every_form_is_read_without_metadata_and_when_cut_short(tmp_path, plugin, mode):
    file = record(tmp_path / "run", plugin, mode)
    (tmp_path / "run/metadata.yaml").unlink()
    assert places(file.parent) == (list(range(1, COUNT + 1)), "")
    cut = file.read_bytes()[: file.stat().st_size * 6 // 10]
    file.write_bytes(cut)
    found, warnings = places(file)
    assert COUNT // 4 < len(found) < COUNT and found == list(range(1, len(found) + 1))
    assert f"{file.name} is cut short or damaged; {len(found)} messages" in warnings
    assert (list(file.parent.iterdir()), file.read_bytes()) == ([file], cut)


@pytest.mark.parametrize("plugin", StoragePlugin)
def test_a_tail_that_was_never_written_is_reported(tmp_path, plugin):
    file = record(tmp_path / "run", plugin)
    data = file.read_bytes()
    file.write_bytes(data[: len(data) // 8192 * 4096].ljust(len(data), b"\0"))
    found, warnings = places(file.parent)
    assert len(found) > COUNT // 3 and found == list(range(1, len(found) + 1))
    assert f"of the {COUNT} messages that metadata.yaml lists are lost" in warnings


def stored(path):
    """Return the data of each message that is read, and the warnings."""
    with ExitStack() as stack:
        (part,), warnings = open_parts(path, stack)
        return [data for _, data in part.messages("/odom")], " ".join(warnings)


def sqlite_bag(folder, count, size):
    """Record messages of random bytes, and return the file and those bytes."""
    payloads = [Random(t).randbytes(size) for t in range(count)]
    messages = [("/odom", None, t, data) for t, data in enumerate(payloads)]
    return record(folder, StoragePlugin.SQLITE3, messages=messages), payloads


@pytest.mark.parametrize(
    ("count", "size"), [(1500, 3000), (40, 60_000)], ids=["the branches are lost", "a row is cut in two"]
)
@pytest.mark.parametrize("share", [0.2, 0.9])
def test_a_cut_database_gives_every_whole_message_and_no_other(tmp_path, count, size, share):
    file, payloads = sqlite_bag(tmp_path / "run", count, size)
    cut = file.read_bytes()[: round(file.stat().st_size * share)]
    file.write_bytes(cut)
    found, warnings = stored(file)
    assert len(found) > 0.9 * share * count - 2 and found == payloads[: len(found)]
    assert f"{len(found)} messages" in warnings and file.read_bytes() == cut


@pytest.mark.parametrize("hole", [(100, 4096), (50 * 4096, 53 * 4096)], ids=["in the schema", "in the rows"])
def test_a_cut_database_is_read_beyond_a_hole(tmp_path, hole):
    file, payloads = sqlite_bag(tmp_path / "run", 100, 3000)
    data = bytearray(file.read_bytes()[:-1])
    start, end = hole
    data[start:end] = bytes(end - start)
    file.write_bytes(data)
    found, _ = stored(file)
    assert len(found) >= 96 and found == [one for one in payloads if one in found]


def test_no_room_for_the_copy_of_a_cut_database_is_named(tmp_path, monkeypatch):
    file, _ = sqlite_bag(tmp_path / "run", 10, 3000)
    file.write_bytes(file.read_bytes()[:-1])

    def full_disk(*_):
        raise OSError(errno.ENOSPC, "No space left on device")

    monkeypatch.setattr(shutil, "copyfile", full_disk)
    with pytest.raises(JobError, match=r"No space left on device, while a copy .* set TMPDIR"):
        stored(file)


def no_memory(*_):
    raise MemoryError


def test_a_lack_of_memory_is_not_taken_for_a_bad_message(tmp_path, monkeypatch):
    file = record(tmp_path / "run", StoragePlugin.MCAP, messages=DRIVE[:2])
    monkeypatch.setattr(type(TYPES), "deserialize_cdr", no_memory)
    with pytest.raises(MemoryError):
        places(file)


LONG_DRIVE = [packed("/odom", pose(t, t), t) for t in range(1, 5001)]


@pytest.mark.parametrize("mode", [CompressionMode.NONE, CompressionMode.STORAGE], ids=lambda mode: mode.name)
@pytest.mark.parametrize("filling", [0, 255])
@pytest.mark.parametrize("share", [0.1, 0.45, 0.8])
def test_a_bad_sector_costs_only_what_lay_there_and_the_loss_is_counted(tmp_path, mode, filling, share):
    file = record(tmp_path / "run", StoragePlugin.MCAP, mode, LONG_DRIVE)
    with file.open("r+b") as stream:
        chunks = make_reader(stream).get_summary().chunk_indexes
        chunk = chunks[int(share * len(chunks))]
        stream.seek(chunk.chunk_start_offset + int(share * chunk.chunk_length))
        stream.write(bytes([filling]) * 512)
    found, warnings = places(file)
    lost = len(LONG_DRIVE) - len(found)
    most = 3 if mode is CompressionMode.NONE else len(LONG_DRIVE) / (len(chunks) - 1)
    assert len(chunks) > 2 and lost <= most
    assert found == sorted(set(found)) and set(found) <= set(range(1, 5001))
    assert lost == 0 or f"{lost} of the 5000 in its index are lost" in warnings


def test_rows_in_a_write_ahead_log_are_read(tmp_path):
    with closing(
        sqlite3.connect(record(tmp_path / "run", StoragePlugin.SQLITE3, messages=DRIVE[:2]))
    ) as live:
        live.execute("PRAGMA journal_mode=WAL")
        live.execute("INSERT INTO messages VALUES (3, 1, ?, ?)", DRIVE[2][2:])
        live.commit()
        shutil.copytree(tmp_path / "run", tmp_path / "killed")
    assert places(tmp_path / "killed") == ([1, 2, 3], "")


def test_a_split_bag_outlives_missing_and_empty_parts(tmp_path):
    for number in (0, 2):
        part = record(tmp_path / f"part{number}", StoragePlugin.MCAP, messages=[DRIVE[number]])
        part.rename(tmp_path / f"run_{number}.mcap")
    (tmp_path / "run_3.mcap").touch()
    (tmp_path / "metadata.yaml").write_text("rosbag2_bagfile_information: [")
    found, warnings = places(tmp_path)
    assert found == [1, 3]
    assert "the part after number 0 is missing" in warnings and "run_3.mcap cannot be read" in warnings


@pytest.mark.parametrize("name", ["run.mcap", "run.db3", "run.db3.zstd"])
@pytest.mark.parametrize("data", [b"", b"junk" * 5000], ids=["empty", "junk"])
def test_a_file_with_nothing_readable_is_refused(tmp_path, name, data):
    (tmp_path / name).write_bytes(data)
    with pytest.raises(InputError, match=f"{name} cannot be read"):
        places(tmp_path / name)


def split_bag(folder, names, listed=True):
    """Each part holds the next message."""
    for name, message in zip(names, DRIVE, strict=False):
        write_mcap(folder / name, [message])
    if listed:
        facts = {"relative_file_paths": names, "message_count": len(names)}
        (folder / "metadata.yaml").write_text(yaml.safe_dump({"rosbag2_bagfile_information": facts}))


@pytest.mark.parametrize("listed", [True, False], ids=["with metadata", "without"])
@pytest.mark.parametrize(
    "pattern",
    ["run_{n}.mcap", "rosbag2_2026_05_01-10_00_00_{n}.mcap", "{n}_run_2026_05_01-10_{n:02}_{s}.mcap"],
)
def test_parts_are_read_in_order_and_each_missing_one_is_named(tmp_path, pattern, listed):
    names = [pattern.format(n=n, s=59 - 3 * n) for n in range(12)]
    split_bag(tmp_path, names, listed)
    assert places(tmp_path) == (list(range(1, 13)), "")
    for lost in (0, 5):
        (tmp_path / names[lost]).unlink()
    found, warnings = places(tmp_path)
    assert found == [2, 3, 4, 5, *range(7, 13)]
    named = (names[0], names[5]) if listed else ("the part before number 1", "the part after number 4")
    assert [name for name in named if f"{name} is missing" not in warnings] == []


def test_parts_with_any_names_are_in_the_order_of_the_metadata(tmp_path):
    split_bag(tmp_path, ["morning.mcap", "noon.mcap", "evening.mcap", "night.mcap"])
    (tmp_path / "noon.mcap").unlink()
    found, warnings = places(tmp_path)
    assert found == [1, 3, 4] and "noon.mcap is missing" in warnings


def test_one_part_given_alone_points_to_the_folder(tmp_path):
    split_bag(tmp_path, ["run_0.mcap", "run_1.mcap"])
    assert places(tmp_path / "run_1.mcap") == (
        [2],
        "run_1.mcap is one of 2 parts; give its folder to read all",
    )


def test_two_recordings_in_one_folder_are_not_mixed(tmp_path):
    split_bag(tmp_path, ["0_run_2026_05_01-10_00_00.mcap", "0_run_2026_05_02-10_00_00.mcap"], listed=False)
    with pytest.raises(InputError, match="give one of them"):
        places(tmp_path)
