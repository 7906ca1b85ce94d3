"""A wheel holds everything, and runs from a folder that has modules of the same names."""

import os
import shutil
import subprocess
import sys
import zipfile
from pathlib import Path

import pytest
from hatchling.builders.wheel import WheelBuilder

ROOT = Path(__file__).parent.parent

SCRIPT = """
import multiprocessing, pickle, sys
import tracking  # the user's, before Shoal is loaded
import shoal
error = shoal.ShoalError("from a worker")
import cli, synth  # and after

if __name__ == "__main__":
    assert (tracking.OWNER, synth.OWNER, cli.OWNER) == ("user",) * 3
    assert shoal.load_scene("brackish").fps == 15
    with multiprocessing.get_context("spawn").Pool(1) as pool:
        assert type(pool.apply(pickle.loads, [pickle.dumps(error)])) is shoal.ShoalError
    try:
        shoal.load_scene("no-such-scene")
    except shoal.ShoalError:
        print(sys.modules[shoal.Scene.__module__].__file__)
"""


@pytest.fixture(scope="module")
def site(tmp_path_factory):
    folder = tmp_path_factory.mktemp("wheel")
    (wheel,) = WheelBuilder(str(ROOT)).build(directory=str(folder), versions=["standard"])
    with zipfile.ZipFile(wheel) as archive:
        archive.extractall(folder / "site")
    return folder / "site"


def python(site, work, *arguments, files=()):
    """Run Python in a folder with the user's `files`, and with the wheel's contents installed."""
    for name in files:
        (work / name).parent.mkdir(parents=True, exist_ok=True)
        (work / name).write_text("OWNER = 'user'")
    command, environment = [sys.executable, *arguments], os.environ | {"PYTHONPATH": str(site)}
    return subprocess.run(command, cwd=work, env=environment, capture_output=True, text=True)


def test_the_wheel_is_whole(site):
    tops = {path.name for path in site.iterdir() if path.suffix != ".dist-info"}
    assert tops - {"__pycache__"} == {"cli.py", "shoal", "synth", "tracking"}
    for folder in ("shoal", "synth", "tracking", "scenes", "assets"):
        home = site / "synth/data" if folder in ("scenes", "assets") else site
        for file in (ROOT / folder).rglob("*.*"):
            if "__pycache__" not in file.parts:
                assert (home / file.relative_to(ROOT)).is_file(), file


def test_a_users_own_files_do_not_disturb_the_command(site, tmp_path):
    files = ["cli.py", "tracking/__init__.py", "scenes/brackish.toml", "assets/species/cod.toml"]
    done = python(site, tmp_path, "-m", "shoal", "scenes", "brackish", files=files)
    assert "[cameras.main]" in done.stdout, done.stderr


def test_shoal_and_a_users_modules_of_the_same_names_both_work(site, tmp_path):
    (tmp_path / "script.py").write_text(SCRIPT)
    files = ["tracking/__init__.py", "tracking/errors.py", "synth.py", "cli.py"]
    done = python(site, tmp_path, "script.py", files=files)
    assert done.stdout.strip() == str(site / "synth/scene/scene.py"), done.stderr


def test_import_synth_says_what_shadows_what(site, tmp_path):
    message = python(site, tmp_path, "-c", "import synth", files=["tracking.py"]).stderr
    assert f"{tmp_path / 'tracking.py'} shadows Shoal's package 'tracking' in {site}" in message


def test_a_package_that_overwrote_ours_is_named(site, tmp_path):
    site = shutil.copytree(site, tmp_path / "site")
    (site / "synth/__init__.py").write_text("VOICES = 8")
    (site / "synth-1.0.dist-info").mkdir()
    (site / "synth-1.0.dist-info/METADATA").write_text("Name: synth\nVersion: 1.0\n")
    (site / "synth-1.0.dist-info/RECORD").write_text("synth/__init__.py,,\n")
    expected = f"Shoal's {site / 'synth/__init__.py'} was overwritten by the package 'synth'"
    assert python(site, tmp_path, "-m", "shoal").stderr.startswith(f"Error: {expected}")
    assert expected in python(site, tmp_path, "-c", "from shoal import generate").stderr
