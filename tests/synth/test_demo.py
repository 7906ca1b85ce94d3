import re

import pytest
from typer.testing import CliRunner

from cli import app
from synth import demo
from tracking.metrics.evaluate import evaluate


@pytest.mark.filterwarnings("ignore::tracking.errors.ShoalWarning")  # so few frames are hard
def test_the_demo_ends_in_the_scores_of_what_it_wrote_and_a_report(tmp_path, monkeypatch):
    monkeypatch.setattr(demo, "FRAMES", dict.fromkeys(demo.FRAMES, 12))
    monkeypatch.chdir(tmp_path)
    printed = CliRunner().invoke(app, ["demo"], catch_exceptions=False).stdout
    for scene, space in (("zebrafish-tank", "3d"), ("brackish", "main")):
        scores = evaluate(f"demo/{scene}", f"demo/{scene}-tracks")[space]
        shown = float(re.search(rf"{scene} +{space} +([\d.]+)", printed)[1])
        assert shown == pytest.approx(scores["HOTA"], abs=0.001)  # the files have four decimals
    report = (tmp_path / "demo" / "report.html").read_text(encoding="utf-8")
    assert report.count("data:video/mp4") == 3 and "3D tracks and the truth" in report
