import os
import shutil
import subprocess
import sys
from contextlib import contextmanager
from pathlib import Path

import pytest
from hypothesis import settings

# PyTorch's threads spin while they wait, which is ten times slower when workers share the cores.
os.environ.setdefault("MKL_NUM_THREADS", "1")

settings.register_profile("shoal", derandomize=True, deadline=None, max_examples=30, database=None)
settings.load_profile("shoal")

BROWSER_FLAGS = ["--enable-unsafe-swiftshader", "--disable-quic"]  # 3D plots without a GPU
SHOW_EVERYTHING = """async () => {
    const all = selector => [...document.querySelectorAll(selector)];
    const until = async (what, holds) => {
        for (let tries = 0; !holds(); tries++) {
            if (tries > 600) throw new Error(what);
            await new Promise(resume => setTimeout(resume, 100));
        }
    };
    for (const plot of all(".plot")) {
        plot.scrollIntoView();
        await until("a plot is not drawn", () => plot.querySelector(".main-svg") && plot._fullData);
    }
    for (const image of all("img[src]")) await image.decode();
    for (const video of all("video")) {
        video.muted = true;
        await video.play();
        await until("a video does not play", () => video.currentTime > 0 && video.videoWidth);
        video.pause();
    }
    return {plots: all(".plot").length, videos: all("video").length};
}"""


def pytest_addoption(parser):
    parser.addoption(
        "--fail-on-deprecation",
        action="store_true",
        help="Fail a test in which Shoal uses something that a dependency has deprecated.",
    )


def pytest_configure(config):
    if config.getoption("--fail-on-deprecation"):
        for category in ("DeprecationWarning", "PendingDeprecationWarning", "FutureWarning"):
            ours = r"(cli|shoal|synth|tracking)(\.|$)"
            config.addinivalue_line("filterwarnings", f"error::{category}:{ours}")


@pytest.fixture(scope="session", autouse=True)
def private_cache(tmp_path_factory):
    """Keep cached photo features out of the user's home."""
    with pytest.MonkeyPatch.context() as patch:
        patch.setenv("SHOAL_CACHE", str(tmp_path_factory.mktemp("cache")))
        yield


@pytest.fixture(scope="session", autouse=True)
def quick_detectors():
    """Keep `auto` from downloading and running the backbone on the tests' odd little clips."""
    with pytest.MonkeyPatch.context() as patch:
        patch.setenv("SHOAL_TRY_GENERAL", "0")
        yield


@pytest.fixture(scope="session")
def real_data():
    """The folder of real recordings that SHOAL_DATA names; without it the test is skipped."""
    folder = os.environ.get("SHOAL_DATA")
    if not folder or not Path(folder).is_dir():
        pytest.skip("SHOAL_DATA does not name the folder of real data")
    return Path(folder).resolve()


@pytest.fixture(scope="session")
def shoal():
    """Run the installed command. With fails=True it must end in a message, not a traceback."""

    def run(*arguments, fails=False, cwd=None):
        command = [Path(sys.executable).with_name("shoal"), *map(str, arguments)]
        done = subprocess.run(command, capture_output=True, text=True, cwd=cwd, check=False)
        assert "Traceback" not in done.stderr, done.stderr
        assert (done.returncode != 0) == fails, done.stderr
        return done

    return run


@pytest.fixture
def open_page():
    """Open an HTML file in Chromium, in a `with` block that allows no error and no request.

    Without Chromium on the PATH or without Playwright, the rest of the test is skipped.
    """

    @contextmanager
    def opened(path):
        program = shutil.which("chromium") or shutil.which("google-chrome")
        if not program:
            pytest.skip("Chromium is not installed")
        faults = []
        with pytest.importorskip("playwright.sync_api").sync_playwright() as playwright:
            browser = playwright.chromium.launch(executable_path=program, args=BROWSER_FLAGS)
            page = browser.new_context(offline=True).new_page()
            page.on("pageerror", faults.append)
            page.on("console", lambda line: line.type == "error" and faults.append(line.text))
            own = ("data:", "blob:", path.as_uri())
            page.on("request", lambda ask: ask.url.startswith(own) or faults.append(ask.url))
            page.goto(path.as_uri())
            yield page
            browser.close()
        assert faults == [], path

    return opened


@pytest.fixture
def check_page(open_page):
    """Open an HTML file, see that its plots, pictures and videos show, and count them."""

    def check(path):
        with open_page(path) as page:
            return page.evaluate(SHOW_EVERYTHING)

    return check
