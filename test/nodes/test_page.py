"""The live page in real headless Chromium. ODOMETRY_ROS_BROWSER names one, or is empty for none."""

import contextlib
import functools
import http.server
import json
import math
import os
import re
import shutil
import signal
import subprocess
import sys
import threading
from pathlib import Path

import pytest
from diagnostic_msgs.msg import DiagnosticArray, DiagnosticStatus
from geometry_msgs.msg import PoseWithCovarianceStamped, Twist
from nav_msgs.msg import Odometry
from nav_msgs.msg import Path as PathMessage
from network import Network
from rover import pose_message, route_message
from std_msgs.msg import String

from odometry_ros.formats.ros.messages import pose_of
from odometry_ros.formats.tables.routes import read_route
from odometry_ros.nodes.support.base import LATCHED

ROOT = Path(__file__).parents[2]
BROWSER = os.environ.get("ODOMETRY_ROS_BROWSER", shutil.which("chromium") or shutil.which("google-chrome"))
pytestmark = pytest.mark.skipif(not BROWSER, reason="there is no Chromium; or set ODOMETRY_ROS_BROWSER")


@pytest.fixture(scope="module")
def browser():
    with pytest.importorskip("playwright.sync_api").sync_playwright() as playwright:
        yield playwright.chromium.launch(executable_path=BROWSER, args=["--disable-gpu"])


@pytest.fixture
def visit(browser):
    errors = []

    def visit(address, **options):
        page = browser.new_page(**{"viewport": {"width": 920, "height": 560}, **options})
        page.set_default_timeout(60_000)
        page.on("pageerror", lambda error: errors.append(error))
        page.on("console", lambda line: "Content Security" in line.text and errors.append(line.text))
        page.answer = page.goto(address)
        return page

    yield visit
    for context in browser.contexts:
        context.close()
    assert not errors


@contextlib.contextmanager
def command(*words, **options):
    """The process, and the address that it prints."""
    words = [sys.executable, "-m", "odometry_ros", *map(str, words), "-p", "view_port:=0"]
    with subprocess.Popen(
        words, stdout=subprocess.PIPE, stderr=subprocess.STDOUT, text=True, **options
    ) as run:
        try:
            yield run, next(found[0] for line in run.stdout if (found := re.search(r"http://\S+", line)))
        finally:
            run.kill()


@contextlib.contextmanager
def repeating(action):
    """In a thread, since the probe's timers stand still while the browser is at work."""

    def repeat():
        while not ended.wait(0.1):
            action()

    ended, thread = threading.Event(), threading.Thread(target=repeat)
    thread.start()
    try:
        yield
    finally:
        ended.set()
        thread.join()


def pixel(page, x, y):
    """It lets the view glide to its end and holds it there, so that the pixel stays right."""
    script = """async (place) => {
        const { camera, scene } = await import("/main.js");
        while (camera.fit(scene.extent()));
        camera.fitting = false;
        const [[x, y], corner] = [camera.projection()(place), camera.canvas.getBoundingClientRect()];
        return [x + corner.x, y + corner.y];
    }"""
    return page.evaluate(script, [x, y])


def use(page, tool, start, end=None):
    page.click(f"[data-tool={tool}]:not([aria-pressed=true])")
    page.mouse.move(*pixel(page, *start))
    page.mouse.down()
    page.mouse.move(*pixel(page, *(end or start)))
    page.mouse.up()


def shows(page, selector, text):
    return page.locator(f"{selector}:visible", has_text=text).first.inner_text()


def place(page, row):
    return [float(word) for word in re.findall(r"-?\d+\.\d+", page.inner_text(f"#poses .{row}"))[:2]]


def test_the_demo_drives_to_a_click_and_notices_being_carried_and_a_moved_landmark(ros, visit, tmp_path):
    (tmp_path / "route.csv").write_text("x,y\n0,0\n0.3,0\n")
    options = "--speed", 3, "-p", f"route_file:={tmp_path}/route.csv", "--out", tmp_path, "--no-report"
    with command("demo", "--view", *options) as (demo, address):
        page = visit(address)
        shows(page, "#doing", "Arrived")
        shows(page, "nav", "Move landmark")  # so the view holds the whole world
        use(page, "goal", (1.4, 0.0))
        ros.wait(lambda: place(page, "truth") > [1.0], timeout=60)
        shows(page, "#doing", "Arrived")
        assert place(page, "truth") == pytest.approx((1.4, 0.0), abs=0.06)
        assert place(page, "odometry")[1] < place(page, "truth")[1] - 0.03
        shows(page, "#learned", "veers")

        use(page, "move", (2.0, -0.6), (2.9, -0.9))
        shows(page, "#problems article", "Landmark 2 ")
        use(page, "move", (2.9, -0.9), (2.0, -0.6))

        use(page, "carry", (1.6, 1.8))
        shows(page, "#notice", "finds itself")
        ros.wait(lambda: place(page, "estimate") == pytest.approx((1.6, 1.8), abs=0.15))
        shows(page, "#status-name", "Tracking")

        for name, file in ("save_map", "landmarks.csv"), ("save_calibration", "calibration.yaml"):
            page.click(f"#{name}")
            assert Path(shows(page, "#notice", file).removeprefix("Saved ")).is_file()
        demo.send_signal(signal.SIGINT)
        assert demo.wait(60) == 0
        shows(page, "#status-name", "Not connected")
    assert json.loads((tmp_path / "summary.json").read_text())["path_length"] > 1.3


def test_a_route_made_by_clicks_or_by_driving_is_saved_and_is_driven_after_a_restart(ros, visit, tmp_path):
    def demo(route, speed):
        options = "--speed", speed, "-p", f"route_file:={route}", "--out", tmp_path / "out", "--no-report"
        return command("demo", "--view", *options)

    (tmp_path / "stay.csv").write_text("x,y,pause,name\n0,0,600,<b>dock</b>\n")
    with demo(tmp_path / "stay.csv", 2) as (_, address):
        page = visit(address)
        shows(page, "#doing", "Pausing: at <b>dock</b>")
        page.click("#record")
        shows(page, "#route-summary", "Recording")
        page.keyboard.down("w")
        ros.wait(lambda: place(page, "truth")[0] > 0.4)
        page.keyboard.press("Space")
        page.keyboard.up("w")
        ros.wait(lambda: "hand" not in page.inner_text("#doing"))
        page.click("#save_drive")
        shows(page, "#notice", "route.csv")

        for count, spot in enumerate([(0.3, 0.0), (0.6, 0.1), (1.5, 0.5)], 1):
            use(page, "waypoint", spot)
            shows(page, "#route-summary", re.compile(f"of {count}|{count} waypoint"))
            page.keyboard.press("Escape")
        page.click("#take_back")
        shows(page, "#route-summary", re.compile("of 2|2 waypoints"))
        page.click("#save_route")
        shows(page, "#notice", "the earlier one is now route_1.csv")
        page.close()

    for name, summary in ("route_1.csv", "taught route"), ("route.csv", "2 waypoints"):
        route = (tmp_path / "out" / name).rename(tmp_path / name)
        with demo(route, 20) as (_, address):
            page = visit(address)
            shows(page, "#doing", "Arrived")
            shows(page, "#route-summary", summary)
            assert place(page, "truth") == pytest.approx(read_route(route)[-1][:2], abs=0.06)
            page.close()
    assert read_route(route)[-1][:2] == pytest.approx((0.6, 0.1), abs=0.03)


def test_the_demo_shows_a_mistake_with_its_remedy(ros, visit, tmp_path):
    with command("demo", "--view", "--mistake", "map_scale", "--speed", 3, "--out", tmp_path) as (_, address):
        page = visit(address)
        assert "What to do: " in shows(page, "#problems article", "Problem: map_scale")
        shows(page, "#status-name", "Lost")


def test_driving_by_hand_stops_when_the_key_is_let_go_and_when_the_tab_is_hidden_or_closed(ros, visit):
    commands = ros.listen(Twist, "cmd_vel", connected=False)
    with command("nodes", "web_view") as (_, address):
        page = visit(address)
        shows(page, "#status-name", "No localiser")
        endings = [
            lambda: page.keyboard.up("w"),
            lambda: page.evaluate("document.dispatchEvent(new Event('visibilitychange'))"),
            lambda: page.keyboard.press("Space"),
            lambda: page.close(),
        ]
        for end in endings:
            page.keyboard.up("w")
            page.keyboard.down("w")
            ros.wait(lambda: commands and commands[-1].linear.x == pytest.approx(0.2))
            end()
            ros.wait(lambda: commands[-1] == Twist())

        phone = visit(address, viewport={"width": 360, "height": 640}, has_touch=True, is_mobile=True)
        shows(phone, "#status-name", "No localiser")
        stick, touch = phone.locator("#stick").bounding_box(), phone.context.new_cdp_session(phone)
        finger = {"x": stick["x"] + 5, "y": stick["y"] + stick["height"] / 2}
        touch.send("Input.dispatchTouchEvent", {"type": "touchStart", "touchPoints": [finger]})
        ros.wait(lambda: commands[-1].angular.z > 0.9)
        touch.send("Input.dispatchTouchEvent", {"type": "touchEnd", "touchPoints": []})
        ros.wait(lambda: commands[-1] == Twist())
        assert phone.evaluate("document.documentElement.scrollWidth") == 360


@pytest.mark.parametrize("noticed", [True, False], ids=["not connected", "seemingly connected"])
def test_a_stop_that_cannot_be_sent_is_announced_and_is_delivered_on_reconnection(ros, visit, noticed):
    with command("nodes", "web_view", "waypoint_follower") as (_, address), Network(address) as network:
        statuses = ros.listen(String, "waypoint_follower/status", LATCHED)
        route = route_message([(0, 0, 0), (20, 0, 0)])
        ros.publisher(PathMessage, "path_smoothed", subscribers=2).publish(route)
        page = visit(network.address)
        shows(page, "#doing", "Holding still")  # for a pose, and then it would set off
        network.down = True
        if noticed:
            shows(page, "#status-name", "Not connected")
        page.click("#stop")
        shows(page, "#stop-pending", "may still be moving")
        ros.health("waypoint_follower", lambda _, values: values["status"].startswith("holding"))
        network.down = False
        ros.wait(lambda: statuses[-1].data == "canceled")
        page.locator("#stop-pending").wait_for(state="hidden")


def test_a_wheel_installed_elsewhere_starts_navigation_with_the_page(ros, visit, tmp_path):
    leave_out = shutil.ignore_patterns(".*", "*.egg-info", "__pycache__", "build", "docs", "out", "test")
    source = shutil.copytree(ROOT, tmp_path / "source", ignore=leave_out)
    install = "pip", "install", "--no-deps", "--no-compile", "--retries", "0", "--target", tmp_path / "site"
    done = subprocess.run([sys.executable, "-m", *install, source], capture_output=True, text=True)
    if done.returncode and "satisfies the requirement setuptools" in done.stderr:
        pytest.skip("pip cannot fetch setuptools to build a wheel")
    assert done.returncode == 0, done.stderr
    (tmp_path / "robot.yaml").write_text("/**:\n  ros__parameters:\n    map_frame: <b>floor</b>\n")
    words = "navigation", "--params", tmp_path / "robot.yaml", "wheel_odometry:=false", "odom_topic:=wheels"
    words += "smooth:=false", "-p", "progress_timeout:=600.0"  # this robot never moves
    with command("start", *words, cwd=tmp_path / "site") as (start, address):
        odometry, now = ros.publisher(Odometry, "wheels"), ros.probe.get_clock().now
        ros.enter_context(repeating(lambda: odometry.publish(pose_message(now().nanoseconds, (), "odom"))))
        paths, given = ros.listen(PathMessage, "path"), ros.listen(PoseWithCovarianceStamped, "initialpose")
        page, markup = visit(address), "<img src=x onerror=alert(1)>"
        status = DiagnosticStatus(level=DiagnosticStatus.WARN, name=markup, message=markup, hardware_id="/")
        reports = ros.publisher(DiagnosticArray, "/diagnostics")
        ros.enter_context(repeating(lambda: reports.publish(DiagnosticArray(status=[status]))))
        ros.wait(lambda: page.inner_text("#problems").count(markup) == 2)
        assert not page.locator("#problems img").count()

        shows(page, "#status-name", "Dead reckoning")
        ros.wait(lambda: place(page, "estimate"))
        use(page, "waypoint", (0.5, 0.0))
        page.mouse.click(*pixel(page, 0.5, 0.5))
        ros.wait(lambda: paths and len(paths[-1].poses) == 3)
        assert pose_of(paths[-1].poses[-1].pose)[:2] == pytest.approx((0.5, 0.5), abs=0.1)
        assert paths[-1].header.frame_id == "<b>floor</b>"
        shows(page, "#doing", "Following")

        page.click("#stop")
        page.click("#fit")
        page.locator("#fit[aria-pressed=true]").wait_for()
        page.mouse.move(300, 300)
        page.mouse.wheel(0, 200)
        page.locator("#fit[aria-pressed=false]").wait_for()
        use(page, "pose", (-0.5, 0.0), (-0.5, 0.5))
        ros.wait(lambda: given)
        assert pose_of(given[0].pose.pose) == pytest.approx((-0.5, 0.0, math.pi / 2), abs=0.05)
        before = pixel(page, 0, 0)
        page.mouse.down()
        page.mouse.move(pixel(page, -0.5, 0.5)[0] + 50, pixel(page, -0.5, 0.5)[1])
        assert pixel(page, 0, 0) == pytest.approx([before[0] + 50, before[1]], abs=1)
        start.terminate()
        assert "Traceback" not in start.communicate(timeout=30)[0] and start.returncode == 0


def test_a_browser_is_refused_with_no_token_and_from_another_origin(ros, visit, tmp_path):
    node = ros.start("web_view", view_port=0)
    page = visit(node.address.partition("?")[0])
    assert page.answer.status == 403 and "token is missing" in page.inner_text("body")

    connects = """(address) => new Promise((tell) => {
        Object.assign(new WebSocket(address), { onopen: () => tell(true), onerror: () => tell(false) });
    })"""
    link = node.address.replace("http:", "ws:").replace("/?", "/link?")
    files = functools.partial(http.server.SimpleHTTPRequestHandler, directory=tmp_path)
    with http.server.ThreadingHTTPServer(("127.0.0.1", 0), files) as other:
        threading.Thread(target=other.serve_forever, daemon=True).start()
        stranger = visit(f"http://127.0.0.1:{other.server_port}/")
        other.shutdown()
    assert not stranger.evaluate(connects, link) and not node.browsers
    own = visit(node.address)
    assert own.evaluate(connects, link) and not own.evaluate(connects, link.partition("?")[0])


def test_the_page_shows_the_simulators_glass_door_and_person(ros, visit):
    home = ROOT / "odometry_ros/simulation/scenarios/home"
    world = "-p", f"walls_file:={home}/walls.csv", "-p", f"people_file:={home}/people.csv"
    with command("nodes", "robot_simulator", "web_view", *world, "-p", "door_times:=[0.0]") as (_, address):
        script = """() => new Promise((done, fail) => {
            const missing = new Set(["glass", "door", "person"]);
            CanvasRenderingContext2D.prototype.fillText = (word) => {
                missing.delete(word);
                if (!missing.size) done();
            };
            setTimeout(() => fail(new Error(`never drawn: ${[...missing]}`)), 60000);
        })"""
        visit(address).evaluate(script)
