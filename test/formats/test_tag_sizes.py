"""The landmark map may give each tag a size."""

import pytest
from test_bag_reading import drive
from test_image_bags import info, jpeg, mounted

from odometry_ros.core.errors import InputError
from odometry_ros.core.records import Landmark
from odometry_ros.formats.bags.writer import write_mcap
from odometry_ros.formats.maps import read_landmarks, write_landmarks
from odometry_ros.formats.parameters import Parameters
from odometry_ros.inputs.recording import TopicChoice
from odometry_ros.offline.job_input import read_input


@pytest.mark.parametrize(
    ("name", "text", "other"),
    [
        ("map.csv", "id,x,y,size\n1,0,2,0.125\n2,3,0,\n", 0.0),
        ("map.csv", "id;x;y;Tag size (mm)\n1;0;2;125\n2;3;0;250\n", 0.25),
        ("map.yaml", "[{id: 1, x: 0, y: 2, size: 0.125}, {id: 2, x: 3, y: 0}]", 0.0),
        ("map.yaml", "{1: {x: 0, y: 2, size: 0.125}, 2: [3, 0]}", 0.0),
        ("map.yaml", "{id: [1, 2], x: [0, 3], y: [2, 0], size: 0.125}", 0.125),
    ],
)
def test_sizes_are_read_and_saved(tmp_path, name, text, other):
    (tmp_path / name).write_text(text)
    landmarks = read_landmarks(tmp_path / name)
    assert landmarks == [Landmark(1, 0, 2, size=0.125), Landmark(2, 3, 0, size=other)]
    write_landmarks(tmp_path / "saved.csv", landmarks)
    assert read_landmarks(tmp_path / "saved.csv") == landmarks


@pytest.mark.parametrize("size", ["0", "-0.1", "160", "large"])
def test_a_bad_size_is_refused_with_its_row(tmp_path, size):
    (tmp_path / "map.csv").write_text(f"id,x,y,size\n1,0,2,0.1\n2,3,0,{size}\n")
    with pytest.raises(InputError, match="row 3: size is"):
        read_landmarks(tmp_path / "map.csv")


def test_the_images_of_a_bag_are_read_with_the_sizes_of_the_map(tmp_path):
    write_mcap(tmp_path / "run.mcap", [*drive(), info(), mounted("camera", 0, 0, 0), jpeg(100.5)])

    def distance(size):
        (tmp_path / "map.csv").write_text(f"id,x,y,size\n7,1,0,{size}\n")
        given = read_input(
            tmp_path / "run.mcap", Parameters.from_values({}), TopicChoice(), landmarks=tmp_path / "map.csv"
        )
        assert any("tag_size is not set" in each for each in given.recording.warnings) == (not size)
        return given.recording.readings[0].sightings[0].range

    assert distance(0.08) == pytest.approx(distance("") / 2, rel=1e-3)
