"""Record the live page as the README's animation:  ./run python tools/demo_recording.py PICTURE.gif

It needs Chromium, and the test tools that `./run test` installs. The simulation runs slowly, so that
each picture is sharp on a slow computer too. The animation plays at twice the robot's speed.
"""

import io
import re
import shutil
import subprocess
import sys
import tempfile
import time
from collections.abc import Callable

from PIL import Image, ImageDraw
from playwright.sync_api import Page, sync_playwright

SPEED, PERIOD, SHOWN_FOR = 0.25, 0.2, 100  # of the simulation; simulated seconds and ms for each picture
PIXEL = """async (place) => {
    const { camera } = await import("/main.js");
    const [[x, y], corner] = [camera.projection()(place), camera.canvas.getBoundingClientRect()];
    return [x + corner.x, y + corner.y];
}"""


class Film:
    """A screenshot has no mouse pointer, so one is drawn in."""

    def __init__(self, page: Page) -> None:
        self.page = page
        self.pictures = list[Image.Image]()
        self.mouse = (330.0, 250.0)

    def shoot(self, count: int = 1) -> None:
        for _ in range(count):
            due = time.monotonic() + PERIOD / SPEED
            picture = Image.open(io.BytesIO(self.page.screenshot())).convert("RGB")
            x, y = self.mouse
            arrow = (0, 0), (0, 19), (5, 15), (8, 22), (11, 20), (8, 14), (14, 14)
            ImageDraw.Draw(picture).polygon([(x + a, y + b) for a, b in arrow], "black", "white")
            self.pictures.append(picture)
            time.sleep(max(0.0, due - time.monotonic()))

    def until(self, done: Callable[[], bool]) -> None:
        for _ in range(150):
            if done():
                return
            self.shoot()
        raise TimeoutError(f"the scene did not end; the page says:\n{self.page.inner_text('body')}")

    def glide(self, x: float, y: float) -> None:
        for left in 4, 3, 2, 1:
            self.mouse = (
                self.mouse[0] + (x - self.mouse[0]) / left,
                self.mouse[1] + (y - self.mouse[1]) / left,
            )
            self.page.mouse.move(*self.mouse)
            self.shoot()

    def use(self, tool: str, *places: tuple[float, float]) -> None:
        box = self.page.locator(f"[data-tool={tool}]").bounding_box()
        self.glide(box["x"] + box["width"] / 2, box["y"] + box["height"] / 2)
        self.page.mouse.click(*self.mouse)
        for number, place in enumerate(places):
            self.glide(*self.page.evaluate(PIXEL, place))
            if not number:
                self.page.mouse.down()
        self.page.mouse.up()
        self.glide(self.mouse[0] + 40, self.mouse[1] + 30)


def record(page: Page) -> list[Image.Image]:
    film = Film(page)
    page.wait_for_selector("#doing:has-text('Following')")
    film.until(lambda: float(page.inner_text("#poses .truth").split()[1]) > 2.5)
    film.use("carry", (2.2, 1.45))
    film.until(lambda: "Arrived" in page.inner_text("#doing"))
    film.use("goal", (1.4, 1.6))
    film.shoot(16)
    film.use("move", (1.3, 0.9), (2.1, 0.9))  # it stays in view, with others
    film.until(lambda: "landmark_moved" in page.inner_text("#problems"))
    film.shoot(25)
    return film.pictures


def main(file: str) -> None:
    with tempfile.TemporaryDirectory() as out, sync_playwright() as playwright:
        words = [sys.executable, "-m", "odometry_ros", "demo", "--view", "--speed", str(SPEED), "--out", out]
        with subprocess.Popen(words, stdout=subprocess.PIPE, text=True) as demo:
            try:
                address = next(found[0] for line in demo.stdout if (found := re.search(r"http://\S+", line)))
                browser = playwright.chromium.launch(
                    executable_path=shutil.which("chromium"), args=["--disable-gpu"]
                )
                page = browser.new_page(viewport={"width": 960, "height": 540})
                page.goto(address)
                pictures = record(page)
            finally:
                demo.kill()
    sample = pictures[:: len(pictures) // 20]
    strip = Image.new("RGB", (960, 540 * len(sample)))
    for number, picture in enumerate(sample):
        strip.paste(picture, (0, 540 * number))
    palette = strip.quantize(255, Image.Quantize.MAXCOVERAGE, kmeans=2)
    first, *rest = (each.quantize(palette=palette, dither=Image.Dither.NONE) for each in pictures)
    first.save(file, save_all=True, append_images=rest, duration=SHOWN_FOR, loop=0)


if __name__ == "__main__":
    main(sys.argv[1])
