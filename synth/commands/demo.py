"""`shoal demo`."""

from pathlib import Path

import typer

from tracking.commands.options import OutFolder, Overwrite


def demo(out: OutFolder = Path("demo"), overwrite: Overwrite = False) -> None:
    """Simulate a tank and a turbid sea, track the fish from the pixels, and score the tracks.

    Example: shoal demo --out demo
    """
    from synth.demo import NOTE, run_demo
    from tracking.reports.scores import print_table

    typer.echo("The first run after installing also compiles the kernels.", err=True)
    print_table(run_demo(out, overwrite=overwrite), NOTE)
    print(f"Open {out / 'report.html'} to see the frames, the overlays and the 3D tracks.")
