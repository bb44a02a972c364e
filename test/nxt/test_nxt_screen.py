import math
from pathlib import Path

import numpy as np
import pytest

from odometry_ros.core.geometry import Covariance, Pose
from odometry_ros.core.records import OdometrySample
from odometry_ros.drivers.nxt.screen import font
from odometry_ros.drivers.nxt.screen.picture import ScreenPicture

PICTURE = Path(__file__).parents[2] / "docs/pictures/nxt_screen.png"
_ZOOM = 4


def drive_a_loop(picture):
    """Most of a figure of eight."""
    for phase in np.linspace(0, 1.6 * math.pi, 400):
        yaw = math.atan2(math.cos(2 * phase), math.cos(phase))
        picture.add(OdometrySample(0, Pose(1.2 * math.sin(phase), 0.6 * math.sin(2 * phase), yaw)))


def lines(picture):
    """The three lines of text, read back through the font."""
    characters = {font.columns(each): each for each in "0123456789-.xyhm° "}
    return [
        "".join(characters[picture[at : at + 6]] for at in range(row, row + 48, 6)) for row in (101, 301, 501)
    ]


def map_pixels(picture):
    return {(x, y) for x in range(50, 100) for y in range(56) if picture[y // 8 * 100 + x] >> y % 8 & 1}


def test_the_emulated_screen_is_the_picture_in_the_manual(connected, tmp_path):
    from matplotlib import image

    bench = connected()
    drive_a_loop(bench.driver.picture)
    dark = np.kron(bench.run(1.0).brick.screen(), np.ones((_ZOOM, _ZOOM))).astype(bool)
    image.imsave(tmp_path / PICTURE.name, np.where(dark[..., None], [0.1, 0.14, 0.1], [0.72, 0.78, 0.66]))
    assert not dark[: 8 * _ZOOM].any() and bench.brick.awake
    assert np.array_equal(image.imread(PICTURE)[..., 0] < 0.5, dark), f"the screen is now as in {tmp_path}"


def test_what_the_menu_draws_over_is_restored(connected):
    bench = connected().run(1.0)
    before = bench.brick.screen()
    bench.brick.display[219:919] = b"\xff" * 700
    assert bench.run(5.0).brick.screen() == before


def test_a_screen_that_is_off_gets_no_telegram_and_one_that_refuses_only_a_warning(connected):
    display = bytes.fromhex("9501000a00")
    assert not [telegram for _, telegram in connected(screen=False).run(2.0).sent if telegram[1:6] == display]
    bench = connected()
    bench.tamper = lambda telegram, reply: b"\x02\x95\x90" if telegram[1:6] == display else reply
    assert "set screen to false" in bench.run(1.0, 0.1).problems and len(bench.wires) == 1


@pytest.mark.parametrize(
    "pose, text",
    [
        (Pose(1.234, -0.001, math.pi), ["x  1.23m", "y  0.00m", "h   180°"]),
        (Pose(-99.999, 12345.6, -0.1), ["x-100.0m", "y 12346m", "h    -6°"]),
        (Pose(1e308, -1e308, 0.0), ["x 99999m", "y-99999m", "h     0°"]),
    ],
)
def test_any_pose_fits_its_lines(pose, text):
    picture = ScreenPicture()
    picture.add(OdometrySample(0, pose))
    assert lines(picture.draw()) == text


def test_x_runs_to_the_right_and_y_up():
    picture = ScreenPicture()
    for pose in (Pose(0, 0), Pose(1, 0), Pose(1, 1, math.pi / 2)):
        picture.add(OdometrySample(0, pose))
    pixels = map_pixels(picture.draw())
    (left, bottom), (top_x, top) = min(pixels), min(pixels, key=lambda pixel: pixel[1])
    assert top_x - left > 25 and bottom - top == pytest.approx(top_x - left + 5, abs=1)
    assert {(x, bottom) for x in range(left, top_x)} | {(top_x, y) for y in range(top, bottom)} <= pixels


def test_a_long_wander_stays_on_the_map_and_a_reset_clears_it():
    picture, dice, pose = ScreenPicture(), np.random.default_rng(1), Pose()
    for step in range(3000):
        pose = Pose(pose.x + dice.normal(0, 0.1), pose.y + dice.normal(0, 0.1), dice.uniform(-3, 3))
        picture.add(OdometrySample(0, pose, Covariance(yawyaw=0.1)))
        if step % 20 == 0:
            assert lines(picture.draw())[2].endswith("°")
    assert len(map_pixels(picture.draw())) > 100
    picture.add(OdometrySample(0, Pose(), Covariance(yawyaw=1e-8)))
    assert picture.draw() == ScreenPicture().draw()
