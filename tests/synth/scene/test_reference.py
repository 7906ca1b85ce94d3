import runpy
from pathlib import Path

from synth.scene.keys import all_keys


def test_the_key_reference_is_current_and_complete():
    script = runpy.run_path(str(Path(__file__).parents[3] / "docs" / "scene_reference.py"))
    text = script["GUIDE"].read_text(encoding="utf-8")
    assert text == script["updated_guide"](), "run: python docs/scene_reference.py"
    assert all(f"| `{key[-1]}` |" in text for key in all_keys())
