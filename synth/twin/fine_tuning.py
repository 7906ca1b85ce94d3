"""The general detector, fine-tuned on a twin and its clip, and kept only if it is no worse."""

import shutil
from copy import deepcopy
from typing import Any

from synth.datasets.resumable import Resumable
from synth.training.checkpoint import checkpoint_folder, digest_of
from synth.training.examples import Example
from synth.training.general.fitting import fit_head
from synth.training.train import FINE_TUNING
from synth.twin.labels import FISH
from synth.twin.model_check import best_head, check_heads
from synth.twin.scene_file import SCENE_FILE
from synth.twin.survey import Survey, general_survey
from synth.twin.training_data import real_frames, twin_examples
from tracking.detection.general.backbone_file import backbone_file
from tracking.detection.general.head import DetectionHead
from tracking.detection.general.head_file import read_head, write_head
from tracking.detection.general.loading import GENERAL, HEAD_FILE, SHIPPED_HEAD
from tracking.errors import ShoalError, warn
from tracking.output import output_folder
from tracking.sequence import Sequence

STEPS = 240
"""An assumption."""
_TUNED, _HALFWAY = "fine-tuned", "halfway"


def fine_tune(
    folder: Resumable,
    name: str,
    sequence: Sequence,
    survey: Survey,
    labelled: list[Example],
    done: dict[str, Any] | None,
) -> dict[str, Any]:
    """Write the model folder `name`, and return what was `kept`, the `check` and a `verdict`.

    Args:
        labelled: The user's own examples.
        done: What an earlier run returned, if its model is there.
    """
    labels = digest_of([labelled])
    if done is not None:
        if done["labels"] != labels:
            raise ShoalError(
                f"{folder.path / name} was trained with other --labels. Delete that folder to "
                "train again, or pass --overwrite to start anew."
            )
        return done
    real = real_frames(folder.path, sequence, survey, general_survey(folder, sequence, survey))
    rendered = twin_examples(folder.path / SCENE_FILE)
    sources = [each for each in (rendered, real.examples, real.hold_out(labelled)) if each]
    recipe = {"start": GENERAL, "steps": STEPS, "data": digest_of(sources)}
    general, tuned, backbone = read_head(SHIPPED_HEAD), read_head(SHIPPED_HEAD), backbone_file()
    with checkpoint_folder(folder.path / name, recipe, overwrite=True) as work:
        fit_head(tuned, backbone, sources, [FISH], work, steps=STEPS, seed=0, pace=FINE_TUNING)
        heads = {GENERAL: general, _TUNED: tuned, _HALFWAY: _halfway(general, tuned)}
        scores = check_heads(heads, backbone, real)
        kept = best_head(scores)
        with output_folder(folder.path / name, "model", overwrite=True) as model:
            if kept == GENERAL:
                shutil.copyfile(SHIPPED_HEAD, model / HEAD_FILE)
            else:
                write_head(heads[kept], model / HEAD_FILE, recipe | {"kept": kept})
    verdict = _verdict(kept, judged=real.can_judge)
    if kept == GENERAL:
        warn(verdict)
    counts = {"rendered": len(rendered), "real": len(real.examples), "labelled": len(labelled)}
    return {"kept": kept, "verdict": verdict, "check": scores, "pictures": counts, "labels": labels}


def _halfway(first: DetectionHead, second: DetectionHead) -> DetectionHead:
    """The mean of two heads' weights, which keeps much of both (WiSE-FT; Wortsman et al., 2022)."""
    mean, theirs = deepcopy(first), second.state_dict()
    mean.load_state_dict(
        {name: (weight + theirs[name].cpu()) / 2 for name, weight in first.state_dict().items()}
    )
    return mean


def _verdict(kept: str, *, judged: bool) -> str:
    if kept == _TUNED:
        return "The fine-tuned detector passed the check, and is the model."
    if kept == _HALFWAY:
        return "The mean of the fine-tuned and the general detector did best, and is the model."
    cause = (
        "did worse in the check" if judged else "could not be checked: too few fish were tracked"
    )
    return f"The fine-tuned detector {cause}. The model is the general detector, unchanged."
