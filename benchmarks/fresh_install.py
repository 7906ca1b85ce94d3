"""Install Shoal as a new user would, run the demo, and track a generated video.

The environment and all output lie in a temporary folder outside the checkout. `git` installs the
last commit; `wheel` builds the working tree. Fails below a 3D MOTA of 0.95.

Example: python benchmarks/fresh_install.py wheel --python python3.13
"""

import argparse
import json
import os
import subprocess
import sys
import tempfile
import time
from pathlib import Path

ROOT = Path(__file__).resolve().parent.parent
FISH, LEAST_MOTA = 5, 0.95


def install_and_track(source, python, frames, folder):
    """The 3D scores that a new installation in `folder` reaches."""
    environment = {name: value for name, value in os.environ.items() if name != "PYTHONPATH"}

    def run(*command):
        words, start = [str(word) for word in command], time.monotonic()
        output = subprocess.check_output(words, cwd=folder, env=environment, text=True)
        print(f"{time.monotonic() - start:5.0f} s  {Path(words[0]).name}", *words[1:], flush=True)
        return output

    run(python, "-m", "venv", "environment")
    programs = folder / "environment" / ("Scripts" if os.name == "nt" else "bin")
    pip, shoal = programs / "pip", programs / "shoal"
    if source == "wheel":
        run(pip, "wheel", "-q", "--no-deps", "--wheel-dir", "wheels", ROOT)
        (package,) = (folder / "wheels").glob("*.whl")
    else:
        package = f"git+{ROOT.as_uri()}"
    run(pip, "install", "-q", "--no-compile", package)
    print(run(programs / "python", "--version"), end="")
    print(run(shoal, "demo"), end="")
    scene = ["zebrafish-tank", "--fish", FISH, "--frames", frames, "--images", "mp4"]
    run(shoal, "generate", *scene, "--out", "tank")
    run(shoal, "track", "tank", "--fish", FISH, "--out", "result")
    return json.loads(run(shoal, "evaluate", "tank", "result", "--json"))["3d"]


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("source", choices=["wheel", "git"])
    parser.add_argument("--python", default=sys.executable, help="A command or an absolute path.")
    parser.add_argument("--frames", type=int, default=300, help="Of the generated video.")
    arguments = parser.parse_args()
    with tempfile.TemporaryDirectory(prefix="shoal-install-") as place:
        scores = install_and_track(
            arguments.source, arguments.python, arguments.frames, Path(place)
        )
    print(", ".join(f"{name} {scores[name]:.3f}" for name in ("MOTA", "IDF1", "HOTA")))
    sys.exit(0 if scores["MOTA"] >= LEAST_MOTA else f"MOTA is below {LEAST_MOTA}.")
