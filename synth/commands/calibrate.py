"""`shoal calibrate study`."""

from typing import Annotated

from synth.commands.scene_options import RigPath, SceneName, Seed, Settings, scene_overrides
from tracking.commands.options import AsJson, OutFolder, Overwrite, option, print_json


def study(
    scene: SceneName,
    out: OutFolder,
    rig: RigPath = None,
    seed: Seed = None,
    trials: Annotated[
        int, option("N", "Repeated calibrations; fewer are quicker and rougher.")
    ] = 100,
    settings: Settings = None,
    overwrite: Overwrite = False,
    as_json: AsJson = False,
) -> None:
    """Calibrate a simulated rig in several ways, and measure the errors against the truth.

    At a tank, boards, a wand and balls are rendered, and found as in real
    pictures. Three methods repeat Pedersen et al. (2018): a pinhole calibrated
    in air, a pinhole calibrated under water, and ray tracing with one bend. The
    fourth adds the glass, and the fifth bundle adjustment on all corners and
    the wand.

    Rendered targets are cleaner than real ones, so the calibration is then
    repeated on projected pixels with 0.3 px of noise. This checks the
    intervals, varies click noise, index, glass, water level, ripples, time
    offset, a knock and camera placement, and names the fault that dominates at
    assumed typical sizes. Each camera must see four corners.

    At sea, cameras in housings are calibrated on projected boards: in air, in a
    pool, and with their ports modelled. The error of a fish's length is given
    by range and angle, also after a camera has shifted in its housing.

    The scene needs two or more cameras. A case that fails is a finding.

    Example: shoal calibrate study zebrafish-tank --out study
    """
    from pathlib import Path

    from synth.scene.loading import load_scene
    from synth.studies.calibration.report import write_study_report
    from synth.studies.calibration.study import run_study
    from tracking.formats.jsonfile import write_json
    from tracking.output import output_folder

    loaded = load_scene(scene, scene_overrides(settings, seed=seed, rig=rig))
    with output_folder(out, "calibration study", overwrite=overwrite) as folder:
        result = run_study(loaded, trials)
        write_json(folder / "study.json", result.summary())
        subtitle = Path(scene).name + (f" with the rig {rig.resolve().name}" if rig else "")
        write_study_report(result, subtitle, folder / "report.html")
    if as_json:
        print_json(result.summary())
    else:
        print(result.scores().to_string(index=False, float_format="{:.4f}".format))
        print(f"{result.verdict()}\nWrote {out / 'report.html'}.")
