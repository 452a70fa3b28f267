"""Take the README's picture of the app: python docs/figures/app.py

It shows the answer for the tutorial's simulated sheet. It needs the test extra, and Chromium.
"""

import io
import shutil
import subprocess
import sys
import tempfile
from pathlib import Path

from PIL import Image
from playwright.sync_api import Page, sync_playwright

WINDOW = {"width": 1120, "height": 820}


def click(page: Page, words: str) -> None:
    with page.expect_navigation():
        page.locator("main").locator("button, a", has_text=words).first.click()


def analyse_the_example(page: Page) -> None:
    click(page, "Try the example")
    click(page, "no_tag=scar")
    page.get_by_label("An occasion is").first.select_option("year")
    click(page, "Use these occasions")
    click(page, "Next")
    page.get_by_label("Yes, it would have been tagged").check()
    click(page, "Next")
    click(page, "Start the analysis")
    page.locator("#answer").wait_for(timeout=600_000)


def screenshot(address: str) -> Image.Image:
    with sync_playwright() as playwright:
        browser = playwright.chromium.launch(executable_path=shutil.which("chromium"))
        page = browser.new_page(viewport=WINDOW)
        page.goto(address)
        analyse_the_example(page)
        return Image.open(io.BytesIO(page.screenshot())).convert("RGB")


def main() -> None:
    command = [sys.executable, "-m", "jstl_bayes", "app", "--no-browser", "--out"]
    with (
        tempfile.TemporaryDirectory() as results,
        subprocess.Popen([*command, results], stdout=subprocess.PIPE, text=True) as app,
    ):
        try:
            picture = screenshot(app.stdout.readline().strip())
        finally:
            app.terminate()
    few_colours = picture.quantize(128, Image.Quantize.MAXCOVERAGE, dither=Image.Dither.NONE)
    few_colours.save(Path(__file__).with_suffix(".png"), optimize=True)


if __name__ == "__main__":
    main()
