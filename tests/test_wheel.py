"""A wheel holds everything, and runs from a folder that has modules of the same names."""

import subprocess
import sys
import zipfile
from pathlib import Path

from hatchling.builders.wheel import WheelBuilder

ROOT = Path(__file__).parent.parent


def test_the_wheel_is_whole_and_a_users_own_folders_do_not_disturb_it(tmp_path):
    (wheel,) = WheelBuilder(str(ROOT)).build(directory=str(tmp_path), versions=["standard"])
    site, work = tmp_path / "site", tmp_path / "work"
    with zipfile.ZipFile(wheel) as archive:
        archive.extractall(site)
    assert {path.name for path in site.iterdir() if path.suffix != ".dist-info"} == {
        "cli.py",
        "synth",
        "tracking",
    }
    for folder, home in {
        "synth": "",
        "tracking": "",
        "scenes": "synth/data",
        "assets": "synth/data",
    }.items():
        for file in (ROOT / folder).rglob("*.*"):
            if "__pycache__" not in file.parts:
                assert (site / home / file.relative_to(ROOT)).is_file(), file

    for name in (
        "cli.py",
        "tracking/__init__.py",
        "scenes/brackish.toml",
        "assets/species/cod.toml",
    ):
        (work / name).parent.mkdir(parents=True, exist_ok=True)
        (work / name).write_text("not ours")
    # As the installed script does, start from beside the packages and not from the working folder.
    (site / "start.py").write_text(
        "import cli, sys\nprint(cli.__file__, file=sys.stderr)\ncli.main()"
    )
    command = [sys.executable, site / "start.py", "scenes", "brackish"]
    done = subprocess.run(command, cwd=work, capture_output=True, text=True, check=True)
    assert str(site / "cli.py") in done.stderr
    assert "[cameras.main]" in done.stdout
