"""Record the live page as the README's animation:  ./run python tools/demo_recording.py PICTURE.gif

It needs Chromium, and the test tools that `./run test` installs. The animation shows the scenario `home`,
at five times the robot's speed.
"""

import io
import re
import shutil
import subprocess
import sys
import tempfile
import time

from PIL import Image
from playwright.sync_api import Page, sync_playwright

PERIOD = 0.6  # seconds between two pictures
SHOWN_FOR = 120  # milliseconds for each picture
MOST_PICTURES = 400
PICTURES_AT_THE_GOAL = 15


def record(page: Page) -> list[Image.Image]:
    pictures = []
    page.wait_for_selector("#doing:has-text('Following')")
    while "Arrived" not in page.inner_text("#doing"):
        if len(pictures) > MOST_PICTURES:
            raise TimeoutError(f"the robot did not arrive; the page says:\n{page.inner_text('body')}")
        due = time.monotonic() + PERIOD
        pictures.append(screenshot(page))
        time.sleep(max(0.0, due - time.monotonic()))
    return pictures + [screenshot(page)] * PICTURES_AT_THE_GOAL


def screenshot(page: Page) -> Image.Image:
    return Image.open(io.BytesIO(page.screenshot())).convert("RGB")


def main(file: str) -> None:
    with tempfile.TemporaryDirectory() as out, sync_playwright() as playwright:
        words = [sys.executable, "-m", "odometry_ros", "demo", "--view", "--scenario", "home", "--out", out]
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
