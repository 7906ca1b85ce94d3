"""The `shoal` command: assembles the commands of both halves."""

from collections.abc import Callable

import typer

from synth.commands.benchmark import benchmark
from synth.commands.calibrate import study
from synth.commands.card import card
from synth.commands.check import check
from synth.commands.dataset import dataset
from synth.commands.demo import demo
from synth.commands.export import export
from synth.commands.generate import generate
from synth.commands.photos import photos
from synth.commands.scenes import scenes
from synth.commands.species import species
from synth.commands.stress import stress
from synth.commands.train import train
from synth.commands.twin import twin
from synth.commands.view import view
from tracking.commands.calibrate import intrinsics, rig
from tracking.commands.complexity import complexity
from tracking.commands.detect import detect
from tracking.commands.evaluate import evaluate
from tracking.commands.measure import measure
from tracking.commands.reid import reid
from tracking.commands.review import review
from tracking.commands.runner import run, show_version
from tracking.commands.track import track
from tracking.commands.triangulate import triangulate

PANELS: dict[str, list[Callable[..., None]]] = {
    "Simulate": [demo, scenes, species, generate, view, photos, twin],
    "Training sets": [dataset, export, check, card, train],
    "Measure": [detect, track, review, measure, triangulate, reid],
    "Judge": [evaluate, complexity, stress, benchmark],
}

app = typer.Typer(add_completion=False, no_args_is_help=True, pretty_exceptions_enable=False)
app.callback()(show_version)
for panel, commands in PANELS.items():
    for command in commands:
        app.command(rich_help_panel=panel)(command)

calibrate = typer.Typer(
    help="Calibrate cameras, or find how wrong a calibration would be.\n\n"
    "Example: shoal calibrate study zebrafish-tank --out study",
    no_args_is_help=True,
)
for step in (intrinsics, rig, study):
    calibrate.command()(step)
app.add_typer(calibrate, name="calibrate", rich_help_panel="Measure")


def main() -> None:
    run(app)
