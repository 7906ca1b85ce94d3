"""Make a virtual environment at one end of what pyproject.toml allows.

oldest: the first Python among the classifiers, with every lower bound as an exact version.
newest: the last Python among the classifiers, with the newest releases.
"""

import argparse
import shutil
import subprocess
import sys
import tomllib
from collections.abc import Iterator
from pathlib import Path

ROOT = Path(__file__).resolve().parent.parent
PROJECT = tomllib.loads((ROOT / "pyproject.toml").read_text(encoding="utf-8"))["project"]
PYTHONS = [
    classifier.rpartition(" ")[2]
    for classifier in PROJECT["classifiers"]
    if classifier.startswith("Programming Language :: Python :: 3.")
]
# PyTorch is tested once: for most Pythons it comes with gigabytes of CUDA.
EXTRAS = {"oldest": ["dev", "view", "cluster", "learn"], "newest": ["dev", "view", "cluster"]}


def output_of(*command: str | Path) -> str:
    """What a command prints; nothing if it is missing or fails."""
    try:
        return subprocess.check_output(command, text=True, stderr=subprocess.DEVNULL).strip()
    except (OSError, subprocess.CalledProcessError):
        return ""


def interpreters(version: str, prefix: Path) -> Iterator[str | Path]:
    """Where this Python may be. Installed ones come first; then it is fetched into `prefix`."""
    yield from (f"python{version}", sys.executable, prefix / "bin" / "python")
    if root := output_of("pyenv", "root"):
        yield from Path(root).glob(f"versions/{version}.*/bin/python")
    for conda in filter(shutil.which, ("micromamba", "mamba", "conda")):
        create = [conda, "create", "-qy", "-p", prefix, "--override-channels", "-c", "conda-forge"]
        subprocess.run([*create, f"python={version}"], stdout=sys.stderr, check=False)
        yield prefix / "bin" / "python"
    if shutil.which("uv"):
        subprocess.run(["uv", "python", "install", "--no-bin", version], check=False)
        yield output_of("uv", "python", "find", "--system", version)


def find_python(version: str, prefix: Path) -> str | Path:
    for python in interpreters(version, prefix):
        if output_of(python, "--version").startswith(f"Python {version}."):
            return python
    sys.exit(f"Python {version} is missing. Install it, or install uv or conda to fetch it.")


def lowest_versions(extras: list[str]) -> list[str]:
    optional = (each for extra in extras for each in PROJECT["optional-dependencies"][extra])
    bounded = (each for each in (*PROJECT["dependencies"], *optional) if ">=" in each)
    return [each.replace(">=", "==") for each in bounded]


def make_environment(end: str, folder: Path) -> None:
    if not (folder / "bin" / "python").exists():
        python = find_python(PYTHONS[0 if end == "oldest" else -1], folder / "base")
        subprocess.run([python, "-m", "venv", folder], check=True)
    versions = (
        lowest_versions(EXTRAS[end]) if end == "oldest" else ["-U", "--upgrade-strategy=eager"]
    )
    install = [folder / "bin" / "python", "-m", "pip", "install", "-q", "--no-compile"]
    subprocess.run([*install, *versions, "-e", f"{ROOT}[{','.join(EXTRAS[end])}]"], check=True)
    (folder / ".dev").touch()  # so that make installs nothing more


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("end", choices=EXTRAS)
    parser.add_argument("folder", type=Path)
    arguments = parser.parse_args()
    make_environment(arguments.end, arguments.folder.resolve())
