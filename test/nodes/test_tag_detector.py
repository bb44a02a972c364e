import numpy as np
import pytest
from pictures import Poster, cv2, info_fields, picture
from sensor_msgs.msg import CameraInfo, CompressedImage, Image, PointCloud2

from odometry_ros.core.settings import FrameSettings
from odometry_ros.formats.ros.messages import stamp_of
from odometry_ros.formats.ros.mounts import MountSettings
from odometry_ros.inputs.context import Context
from odometry_ros.inputs.sensors.landmarks import from_cloud
from odometry_ros.nodes.support.base import LATCHED, NEWEST, RELIABLE
from odometry_ros.nodes.support.outgoing import header

GREY = picture([Poster(7, (-0.3, -0.1, 1.0), 0.3)], np.random.default_rng(0), size=0.1)


def info(**changes):
    fields = info_fields("plumb_bob")
    return CameraInfo(**fields | {"d": fields["d"].tolist()} | changes)


def jpeg(stamp):
    return CompressedImage(
        header=header(stamp, "camera"), format="jpeg", data=cv2.imencode(".jpg", GREY)[1].tobytes()
    )


def test_it_names_a_missing_and_an_unfit_camera_info_and_then_finds_the_tag_at_its_own_size(ros, tmp_path):
    (tmp_path / "map.csv").write_text("id,x,y,size\n7,0,0,0.1\n")
    node = ros.start("tag_detector", tag_size=0.3, landmarks_file=str(tmp_path / "map.csv"))
    clouds, images = ros.listen(PointCloud2, "landmarks"), ros.publisher(Image, "image")
    image = Image(height=480, width=640, step=640, encoding="mono8", data=GREY.tobytes())

    def send():
        image.header = header(node.now(), "camera")
        images.publish(image)

    ros.probe.create_timer(0.2, send)
    ros.health("tag_detector", lambda message, _: "no camera_info arrives" in message)
    infos = ros.publisher(CameraInfo, "camera_info")
    infos.publish(info(width=1280, height=720))
    ros.health(
        "tag_detector", lambda message, _: "640 x 480 pixels, but camera_info is for 1280 x 720" in message
    )
    infos.publish(info())
    reading = from_cloud(ros.wait(lambda: clouds)[0], Context(FrameSettings(), MountSettings((0.1, 0, 0))))
    (seen,) = reading.sightings
    assert seen[:3] == pytest.approx((1.044, 0.291, 7), abs=0.01) and 0.005 < seen.range_sigma < 0.02


@pytest.mark.parametrize("remapped", ["image/compressed", "image"])
def test_compressed_images_that_pile_up_are_dropped_and_a_latched_camera_info_will_do(ros, remapped):
    ros.publisher(CameraInfo, "camera_info", LATCHED, subscribers=0).publish(info())
    node = ros.start("tag_detector", "-r", f"{remapped}:=/image_raw/compressed", tag_size=0.1)
    clouds, images = (
        ros.listen(PointCloud2, "landmarks"),
        ros.publisher(CompressedImage, "/image_raw/compressed"),
    )
    timer = ros.probe.create_timer(0.1, lambda: images.publish(jpeg(node.now())))
    ros.wait(lambda: clouds)
    timer.cancel()
    start = node.now()
    for count in range(20):  # the node does not run meanwhile
        images.publish(jpeg(start + count))
    ros.wait(lambda: stamp_of(clouds[-1]) == start + 19)
    assert clouds[-1].width == 1 and sum(stamp_of(cloud) >= start for cloud in clouds) < 5


@pytest.mark.parametrize(("qos", "width"), [(RELIABLE, 1280), (NEWEST, 160)], ids=["reliable", "best effort"])
def test_every_raw_image_is_answered_however_the_camera_sends_it(ros, qos, width):
    height = width * 3 // 4
    matrix = [500.0, 0.0, width / 2, 0.0, 500.0, height / 2, 0.0, 0.0, 1.0]
    camera = CameraInfo(width=width, height=height, distortion_model="plumb_bob", d=[0.0] * 5, k=matrix)
    ros.publisher(CameraInfo, "camera_info", LATCHED, subscribers=0).publish(camera)
    node = ros.start("tag_detector", tag_size=0.1)
    clouds, images = ros.listen(PointCloud2, "landmarks"), ros.publisher(Image, "image", qos)
    image = Image(height=height, width=width, step=3 * width, encoding="rgb8", data=bytes(3 * width * height))

    def send():
        image.header = header(node.now(), "camera")
        images.publish(image)

    timer = ros.probe.create_timer(0.3, send)
    ros.wait(lambda: clouds)
    timer.cancel()
    for _ in range(5):
        send()
        ros.wait(lambda: stamp_of(clouds[-1]) == stamp_of(image))
    assert len(clouds) > 5
