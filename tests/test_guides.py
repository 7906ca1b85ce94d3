"""The manual's `sh` blocks run as written, and every page that they make works in a browser."""

import os
import re
import shutil
import subprocess
import sys
from pathlib import Path

import pytest

import shoal

DOCS = Path(__file__).parent.parent / "docs"
TUTORIAL = DOCS / "tutorial.md"

pytestmark = [
    pytest.mark.slow,
    pytest.mark.skipif(not shutil.which("bash"), reason="the manual is written for bash"),
]


def blocks(page, language="sh"):
    return re.findall(rf"^```{language}\n(.*?)^```", page.read_text(encoding="utf-8"), re.M | re.S)


def new_folder(tmp_path_factory):
    return tmp_path_factory.mktemp("mes données")  # a space and an accent, as users' folders have


def run(command, folder):
    path = f"{Path(sys.executable).parent}{os.pathsep}{os.environ['PATH']}"
    environment = {**os.environ, "PATH": path}
    done = subprocess.run(
        command, cwd=folder, env=environment, capture_output=True, text=True, check=False
    )
    if "which comes with the" in done.stderr:
        pytest.skip("this page needs an extra that is not installed")
    assert done.returncode == 0, done.stderr
    return done.stdout


def follow(page, folder):
    return run(["bash", "-euo", "pipefail", "-c", "\n".join(blocks(page))], folder)


@pytest.fixture(scope="module")
def tutorial(tmp_path_factory):
    folder = new_folder(tmp_path_factory)
    return folder, follow(TUTORIAL, folder)


def test_the_tutorial_gives_what_it_says(tutorial):
    folder, printed = tutorial
    assert re.search(r"^3d ", printed, re.M)
    scores = shoal.evaluate(folder / "clip", folder / "result")["3d"]
    assert min(scores["MOTA"], scores["IDF1"]) > 0.95
    assert scores["median_error"] < 0.1
    labels = sorted(folder.glob("world-yolo/labels/*/*.txt"))
    assert len(labels) == len(list(folder.glob("world-yolo/images/*/*.jpg"))) == 8
    assert {label.parent.name for label in labels} == {"train", "val"}
    assert any(label.read_text() for label in labels)
    printed = run([sys.executable, "-c", "\n".join(blocks(TUTORIAL, "python"))], folder)
    assert float(printed.split()[-1]) == scores["IDF1"]


@pytest.mark.parametrize("report", ["result/report.html", "world/card.html"])
def test_the_tutorials_reports_work(tutorial, report, check_page):
    check_page(tutorial[0] / report)


@pytest.mark.parametrize(
    "page",
    [page for page in sorted(DOCS.rglob("*.md")) if blocks(page) and page != TUTORIAL],
    ids=lambda page: page.stem,
)
def test_the_commands_run_and_their_reports_work(page, tmp_path_factory, check_page):
    folder = new_folder(tmp_path_factory)
    follow(page, folder)
    for report in folder.rglob("*.html"):
        check_page(report)
