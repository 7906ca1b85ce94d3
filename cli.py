"""The `shoal` command: assembles the commands of both halves."""

import importlib
import importlib.util

import typer

from tracking.commands.runner import run, show_version

COMMANDS = """synth.demo synth.scenes synth.generate synth.view synth.dataset synth.export
synth.check tracking.triangulate tracking.track tracking.evaluate tracking.complexity synth.stress
tracking.reid synth.photos synth.train tracking.calibrate.intrinsics tracking.calibrate.rig
synth.calibrate.study"""

app = typer.Typer(add_completion=False, no_args_is_help=True, pretty_exceptions_enable=False)
app.callback()(show_version)
calibrate = typer.Typer(help="Calibrate cameras, or find how wrong a calibration would be.")
for entry in COMMANDS.split():
    half, *path = entry.split(".")
    module = f"{half}.commands.{path[0]}"
    if importlib.util.find_spec(module):
        command = getattr(importlib.import_module(module), path[-1], None)
        if command:
            (calibrate if len(path) == 2 else app).command()(command)
app.add_typer(calibrate, name="calibrate")


def main() -> None:
    run(app)
