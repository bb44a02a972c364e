"""The live page in real headless Chromium. ODOMETRY_ROS_BROWSER names one, or is empty for none."""

import base64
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
from types import SimpleNamespace

import pytest
from diagnostic_msgs.msg import DiagnosticArray, DiagnosticStatus
from geometry_msgs.msg import PoseWithCovarianceStamped, Twist
from harness import Ros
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

PHONE = {"viewport": {"width": 360, "height": 640}, "has_touch": True, "is_mobile": True}
SPIES = Path(__file__).with_name("page_spies.js")


@pytest.fixture(scope="module")
def browser():
    with pytest.importorskip("playwright.sync_api").sync_playwright() as playwright:
        yield playwright.chromium.launch(executable_path=BROWSER, args=["--disable-gpu"])


@pytest.fixture
def visit(browser):
    with visiting(browser) as visit:
        yield visit


@contextlib.contextmanager
def visiting(browser):
    errors = []

    def visit(address, **options):
        page = browser.new_page(**{"viewport": {"width": 920, "height": 560}, **options})
        page.add_init_script(path=SPIES)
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
            end(run)


def end(run):
    """End the process as Ctrl-C does, and return the rest of its log."""
    if run.poll() is not None:
        return ""
    run.send_signal(signal.SIGINT)
    try:
        return run.communicate(timeout=60)[0]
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


def pixel(page, x, y, hold=True):
    """With `hold`, it lets the view glide to its end and holds it there, so that the pixel stays right."""
    script = """async ([place, hold]) => {
        const { camera, scene } = await import("/main.js");
        while (hold && camera.fit(scene.extent()));
        if (hold) camera.fitting = false;
        const [[x, y], corner] = [camera.projection()(place), camera.canvas.getBoundingClientRect()];
        return [x + corner.x, y + corner.y];
    }"""
    return page.evaluate(script, [[x, y], hold])


def use(page, tool, start, end=None):
    page.click(f"[data-tool={tool}]:not([aria-pressed=true])")
    page.mouse.move(*pixel(page, *start))
    page.mouse.down()
    page.mouse.move(*pixel(page, *(end or start)))
    page.mouse.up()


def shows(page, selector, text):
    return page.locator(f"{selector}:visible", has_text=text).first.inner_text()


def says(page, selector, text):
    """Tell without waiting, for a test whose nodes run only while `ros.wait` does."""
    return page.locator(f"{selector}:visible", has_text=text).count() > 0


def is_drawn(page, word):
    return page.evaluate("(word) => spies.words.has(word)", word)


def assert_readable(page):
    assert page.evaluate("spies.faintTexts()") == []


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
        assert_readable(page)

        use(page, "move", (2.0, -0.6), (2.9, -0.9))
        shows(page, "#problems article", "Landmark 2 ")
        assert_readable(page)
        use(page, "move", (2.9, -0.9), (2.0, -0.6))

        use(page, "carry", (1.6, 1.8))
        shows(page, "#notice", "finds itself")
        ros.wait(lambda: place(page, "estimate") == pytest.approx((1.6, 1.8), abs=0.15))
        shows(page, "#status-name", "Tracking")
        page.locator("#doing").wait_for(state="hidden")  # it has not arrived here

        for name, file in ("save_map", "landmarks.csv"), ("save_calibration", "calibration.yaml"):
            page.click(f"#{name}")
            assert Path(shows(page, "#notice", file).removeprefix("Saved ")).is_file()
        demo.send_signal(signal.SIGINT)
        assert demo.wait(60) == 0
        shows(page, "#status-name", "Not connected")
    assert json.loads((tmp_path / "summary.json").read_text())["path_length"] > 1.3


def test_a_route_made_by_clicks_or_by_driving_is_saved_and_is_driven_after_a_restart(ros, visit, tmp_path):
    def demo(route, speed, *words):
        options = "--speed", speed, "-p", f"route_file:={route}", "--out", tmp_path / "out", "--no-report"
        return command("demo", "--view", *options, *words)

    (tmp_path / "stay.csv").write_text("x,y,pause,name\n0,0,600,<b>dock</b>\n")
    with demo(tmp_path / "stay.csv", 2) as (run, address):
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
        saved = f"Saved the route: {tmp_path}/out/route.csv (the earlier one is now route_1.csv)"
        shows(page, "#saved-route", saved)
        page.click("#save_calibration")
        shows(page, "#saved-calibration", "calibration.yaml")
        page.close()
        assert saved in end(run)

    calibration = (tmp_path / "out/calibration.yaml").rename(tmp_path / "calibration.yaml")
    for name, summary in ("route_1.csv", "taught route"), ("route.csv", "2 waypoints"):
        route = (tmp_path / "out" / name).rename(tmp_path / name)
        with demo(route, 20, "--params", calibration) as (_, address):
            page = visit(address)
            shows(page, "#calibration", str(calibration))
            shows(page, "#doing", "Arrived")
            shows(page, "#route-summary", summary)
            assert place(page, "truth") == pytest.approx(read_route(route)[-1][:2], abs=0.06)
            page.close()
    assert read_route(route)[-1][:2] == pytest.approx((0.6, 0.1), abs=0.03)


def test_the_demo_shows_a_mistake_with_its_remedy(ros, visit, tmp_path):
    options = "--mistake", "map_scale", "--speed", 3, "--out", tmp_path, "--no-report"
    with command("demo", "--view", *options) as (_, address):
        page = visit(address)
        assert "What to do: " in shows(page, "#problems article", "Problem: map_scale")
        shows(page, "#status-name", "Lost")
        assert_readable(page)
        page.close()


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
        for ending in endings:
            page.keyboard.up("w")
            page.keyboard.down("w")
            ros.wait(lambda: commands and commands[-1].linear.x == pytest.approx(0.2))
            ending()
            ros.wait(lambda: commands[-1] == Twist())

        phone = visit(address, **PHONE)
        shows(phone, "#status-name", "No localiser")
        stick, touch = phone.locator("#stick").bounding_box(), phone.context.new_cdp_session(phone)
        finger = {"x": stick["x"] + 5, "y": stick["y"] + stick["height"] / 2}
        touch.send("Input.dispatchTouchEvent", {"type": "touchStart", "touchPoints": [finger]})
        ros.wait(lambda: commands[-1].angular.z > 0.9)
        touch.send("Input.dispatchTouchEvent", {"type": "touchEnd", "touchPoints": []})
        ros.wait(lambda: commands[-1] == Twist())
        assert phone.evaluate("document.documentElement.scrollWidth") == 360

        other = visit(address)
        shows(other, "#status-name", "No localiser")
        other.keyboard.down("w")
        ros.wait(lambda: commands[-1].linear.x)
        touch.send("Input.dispatchTouchEvent", {"type": "touchStart", "touchPoints": [finger]})
        # On a busy machine the first driver's command may run out, and then they are the one who is told.
        ros.wait(lambda: any(says(each, "#notice", "Someone else is driving") for each in (phone, other)))


@pytest.mark.parametrize("noticed", [True, False], ids=["not connected", "seemingly connected"])
def test_what_cannot_be_sent_is_announced_and_a_stop_is_delivered_on_reconnection(ros, visit, noticed):
    with command("nodes", "web_view", "waypoint_follower") as (_, address), Network(address) as network:
        statuses = ros.listen(String, "waypoint_follower/status", LATCHED)
        route = route_message([(0, 0, 0), (20, 0, 0)])
        ros.publisher(PathMessage, "path_smoothed", subscribers=2).publish(route)
        page = visit(network.address)
        shows(page, "#doing", "Holding still")  # for a pose, and then it would set off
        network.down = True
        if noticed:
            shows(page, "#status-name", "Not connected")
            use(page, "goal", (0.0, 0.0))
            shows(page, "#notice", "not connected, so that was not sent")
        page.click("#stop")
        shows(page, "#stop-pending", "may still be moving")
        assert_readable(page)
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


def test_giving_up_is_shown_as_a_failure_until_the_robot_is_elsewhere_and_space_always_stops(ros, visit):
    node = ros.start("web_view", view_port=0)
    ros.start("waypoint_follower", progress_timeout=2.0)
    ros.listen(Twist, "cmd_vel")
    paths = ros.publisher(PathMessage, "path_smoothed", subscribers=2)
    poses = ros.publisher(Odometry, "odometry/map")
    robot = [0.0, 0.0, 0.0]
    localiser = ros.probe.create_timer(0.05, lambda: poses.publish(pose_message(node.now(), robot)))
    paths.publish(route_message([(0, 0, 0), (1, 0, 0)]))
    page = visit(node.address)
    ros.wait(lambda: says(page, "#doing.bad", re.compile("Gave up.*What to do")), timeout=60)
    ros.wait(lambda: is_drawn(page, "Gave up") and place(page, "estimate"))
    robot[0] = -1.0
    ros.wait(lambda: not says(page, "#doing", "") and not is_drawn(page, "Gave up"))

    localiser.cancel()
    paths.publish(route_message([(-1, 0, 0), (1, 0, 0)]))
    ros.wait(lambda: says(page, "#doing", "Holding still"))
    page.focus("#record")
    page.keyboard.press("Control+Space")
    ros.wait(lambda: says(page, "#doing", "Stopped"))
    page.keyboard.press("Space")
    assert [name for name in page.evaluate("spies.sent") if name != "seen"] == ["stop", "stop"]


def test_cards_use_the_words_of_the_page(ros, visit, tmp_path):
    (tmp_path / "landmarks.csv").write_text("id,x,y\n1,1,0\n2,0,1\n")
    node = ros.start("web_view", view_port=0)
    ros.start("landmark_ekf", landmarks_file=str(tmp_path / "landmarks.csv"))
    ros.start("path_planner")
    page = visit(node.address)
    ros.wait(lambda: says(page, "#problems article", "does not report how its wheels move"))
    odometry = ros.publisher(Odometry, "odom")
    ros.probe.create_timer(0.1, lambda: odometry.publish(pose_message(node.now(), (), "odom")))
    ros.wait(lambda: says(page, "#problems article", re.compile("What to do: .*press Set pose")))
    for card in page.evaluate("[...spies.cards]"):
        assert "What to do: " in card
        assert not re.search(r"landmark_ekf|path_planner|initialpose|\bodom\b|odometry/map", card)
    page.click("#problems summary")
    assert "initialpose" in page.inner_text("#problems details")


def test_a_brief_complaint_gets_no_card(ros, visit):
    page = visit(ros.start("web_view", view_port=0).address)
    reports = ros.publisher(DiagnosticArray, "/diagnostics")

    def complain(name):
        status = DiagnosticStatus(level=DiagnosticStatus.WARN, name=name, message=name, hardware_id="/")
        reports.publish(DiagnosticArray(status=[status]))

    ros.wait(lambda: says(page, "#status-name", "No localiser"))
    complain("brief")
    ros.probe.create_timer(0.1, lambda: complain("lasting"))
    ros.wait(lambda: says(page, "#problems article", "lasting"))
    assert not any("brief" in card for card in page.evaluate("[...spies.cards]"))


def test_the_line_is_drawn_a_goal_is_refused_and_the_report_can_be_read_on_a_phone(ros, visit, tmp_path):
    with command("demo", "--view", "--scenario", "line", "--out", tmp_path) as (_, address):
        page = visit(address)
        shows(page, "#status-name", "Tracking")
        shows(page, "#legend", "Line on the floor")
        ros.wait(lambda: place(page, "estimate"))
        use(page, "goal", (0.3, 0.3))
        shows(page, "#notice", "follows a line, and takes no goals")
        x, y = pixel(page, -0.25, 0.55)
        ros.wait(lambda: page.evaluate("spies.isPainted", [x + 2, y]))
        assert not page.evaluate("spies.isPainted", [x + 15, y])
        ros.wait(lambda: place(page, "truth")[0] > 0.3 or place(page, "truth")[1] > 0.1)
        page.close()

    report = visit((tmp_path / "report.html").as_uri(), **PHONE)
    assert_readable(report)
    overflowing = "(all) => all.filter((each) => each.scrollWidth > each.clientWidth).length"
    assert report.locator("table").count() and not report.eval_on_selector_all("html, .grid", overflowing)
    plots = report.eval_on_selector_all("img", "(all) => all.map((each) => [each.currentSrc, each.width])")
    assert plots and report.evaluate("innerWidth") == 360
    for source, pixels in plots:
        points = re.search(rb'width="([\d.]+)pt"', base64.b64decode(source.partition(",")[2]))[1]
        assert pixels >= float(points), "a letter of nine points is less than nine pixels high"


@pytest.fixture(scope="class")
def home(browser, tmp_path_factory):
    folder = tmp_path_factory.mktemp("home")
    (folder / "stay.csv").write_text("x,y,pause\n-2.3,0.8,600\n")
    (folder / "mine.yaml").write_text("/**:\n  ros__parameters:\n    odometry_turn_scale: -0.03\n")
    words = ["--scenario", "home", "--params", folder / "mine.yaml", "--out", folder / "out", "--no-report"]
    for value in "mapping:=true", "door_times:=[0.0]", f"route_file:={folder}/stay.csv":
        words += ["-p", value]
    with pytest.MonkeyPatch.context() as patch:
        patch.setenv("ROS_HOME", str(folder))
        with Ros(patch) as ros, command("demo", "--view", *words) as (_, address), visiting(browser) as visit:
            page = visit(address)
            shows(page, "#status-name", "Tracking")
            cards = page.evaluate("[...spies.cards]")
            yield SimpleNamespace(ros=ros, page=page, folder=folder, cards_at_start=cards)


class TestWhileMappingTheHome:
    """These share one demo, and each leaves the robot standing."""

    def test_no_false_card_flashes_at_the_start(self, home):
        assert [card for card in home.cards_at_start if "searching the map" not in card] == []

    def test_the_simulators_glass_door_and_person_are_drawn(self, home):
        page = home.page
        home.ros.wait(lambda: all(is_drawn(page, word) for word in ("glass", "door", "person")))

    def test_a_given_calibration_is_shown_with_its_file(self, home):
        page = home.page
        shows(page, "#calibration", str(home.folder / "mine.yaml"))
        shows(page, "#learned", "smaller than odometry says")

    def test_a_goal_in_unseen_space_says_that_the_robot_will_explore(self, home):
        page = home.page
        use(page, "goal", (3.0, -0.3))
        shows(page, "#doing", "the robot will explore")
        page.keyboard.press("Space")
        shows(page, "#doing", "Stopped")

    def test_a_refusal_is_red_and_marked_on_the_map_until_the_user_drives_away(self, home):
        page = home.page
        use(page, "goal", (-3.0, 1.2))
        refusal = shows(page, "#doing.bad", "Goal refused")
        assert "What to do: Click" in refusal and "safety_margin" not in refusal
        home.ros.wait(lambda: is_drawn(page, "Goal refused"))
        assert page.evaluate("spies.words.get('Goal refused')")[0] == pytest.approx(
            pixel(page, -3.0, 1.2)[0], abs=2
        )
        assert_readable(page)
        page.keyboard.down("a")
        shows(page, "#doing", "Driven by hand")
        page.keyboard.up("a")
        home.ros.wait(lambda: not says(page, "#doing", re.compile("hand|refused")))
        home.ros.wait(lambda: not is_drawn(page, "Goal refused"))

    def test_a_goal_is_refused_while_someone_drives_by_hand(self, home):
        def is_refused():
            """It is tried again, because on a busy machine the key's command may have run out."""
            use(page, "goal", (-3.0, 1.2))
            shows(page, "#doing", "Driven by hand")
            return any(
                "driven by hand, so it takes no goal" in each for each in page.evaluate("spies.notices")
            )

        page = home.page
        page.keyboard.down("d")
        shows(page, "#doing", "Driven by hand")
        home.ros.wait(is_refused, timeout=60)
        page.keyboard.up("d")
        home.ros.wait(lambda: not says(page, "#doing", "Driven by hand"))

    def test_among_waypoints_the_map_holds_still_and_a_drag_pans_it(self, home):
        page = home.page
        page.click("#fit")
        page.click("[data-tool=waypoint]")
        before = pixel(page, 0, 0, hold=False)
        page.mouse.click(before[0], 80)  # beyond all that is drawn, so that a fitting view would shift
        home.ros.wait(lambda: is_drawn(page, "Goal refused") or says(page, "#route-summary", "1"))
        page.evaluate("new Promise((done) => requestAnimationFrame(() => requestAnimationFrame(done)))")
        assert pixel(page, 0, 0, hold=False) == before
        page.mouse.move(300, 300)
        page.mouse.down()
        page.mouse.move(350, 330, steps=2)
        page.mouse.up()
        assert pixel(page, 0, 0, hold=False) == pytest.approx([before[0] + 50, before[1] + 30], abs=1)
        assert page.evaluate("spies.sent.filter((name) => name === 'waypoint').length") == 1
        page.keyboard.press("Space")

    def test_the_path_of_a_saved_map_stays_on_the_page(self, home):
        page = home.page
        page.click("#save_map")
        shows(page, "#saved-map", f"Saved the map: {home.folder}/out/map.yaml")
        page.reload()
        shows(page, "#saved-map", f"Saved the map: {home.folder}/out/map.yaml")
