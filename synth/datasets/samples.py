"""Labelled pictures for training, rendered as they are asked for and never written."""

import sys
from collections.abc import Iterable, Iterator, Mapping
from contextlib import suppress
from functools import partial
from itertools import count, islice
from pathlib import Path
from typing import Any

import numpy as np

from synth.bodies.body import KEYPOINTS
from synth.bodies.species import CATEGORIES
from synth.datasets.plan import Plan
from synth.render.frame import View, check_maps
from synth.render.stream import render_individuals
from synth.scene.loading import load_recipe
from synth.scene.scene import Scene


class Samples:
    """The pictures that `shoal dataset` would write, before compression, as an iterable.

    It is also a PyTorch `IterableDataset`, whose workers share the sequences among them. Give
    the `DataLoader` `batch_size=None` or `collate_fn=list`, since pictures differ in size.

    Each sample is a dict for one camera's frame, with N animals in view:

    - "sequence" and "frame", from 1, and "camera";
    - "seed" of the sequence's scene, and "redraws": the draws before it that made no scene;
    - "image": (H, W, 3) uint8 RGB;
    - "ids", "classes" (BrackishMOT's numbers), "visibility" and "faint": (N,);
    - "boxes" and "visible_boxes": (N, 4) left, top, width, height; NaN if wholly hidden;
    - "keypoints": (N, K, 3) x, y and COCO's flag, the head first;
    - "masks": N boolean arrays of the visible pixels, each the size of its box;
    - "maps": the further truth that was asked for, by kind; see `View`.

    Args:
        scene: A scene, a preset's name or a scene file.
        sequences: How many; endless if None.
        overrides: As for `load_scene`. Another "seed" gives other animals, as for validation.
        stride: Keep every stride-th frame.
        maps: As for `generate`.
    """

    def __init__(
        self,
        scene: Scene | str | Path,
        sequences: int | None = None,
        *,
        overrides: Mapping[str, Any] | None = None,
        stride: int = 1,
        maps: Iterable[str] = (),
    ) -> None:
        self._plan = Plan(load_recipe(scene, overrides), stride)
        self._sequences, self._maps = sequences, tuple(maps)
        check_maps(self._maps)
        self._plan.scene(0)  # a mistake shows here, and not in a worker
        with suppress(ImportError):
            from torch.utils.data import IterableDataset

            IterableDataset.register(type(self))

    def __iter__(self) -> Iterator[dict[str, Any]]:
        loading = sys.modules.get("torch.utils.data")
        worker = loading.get_worker_info() if loading else None
        first, step = (worker.id, worker.num_workers) if worker else (0, 1)
        threads = 1 if worker else None
        render = partial(render_individuals, images=True, maps=self._maps, threads=threads)
        for index in islice(count(), first, self._sequences, step):
            started = self._plan.start(index, render)
            draw = {"seed": started.scene.seed, "redraws": len(started.rejected)}
            for frame in started.frames:
                for camera, view in frame.views.items():
                    place = {"sequence": index + 1, "frame": frame.number, "camera": camera}
                    yield place | draw | _arrays(view)


def _arrays(view: View) -> dict[str, Any]:
    labels = view.labels
    visible = [label.visible_box or (np.nan,) * 4 for label in labels]
    keypoints = np.array([label.keypoints for label in labels], np.float32)
    return {
        "image": view.image,
        "ids": np.array([label.id for label in labels], np.int64),
        "classes": np.array([CATEGORIES[label.category] for label in labels], np.int64),
        "visibility": np.array([label.visibility for label in labels], np.float32),
        "faint": np.array([label.faint for label in labels], bool),
        "boxes": np.array([label.box for label in labels], np.float32).reshape(-1, 4),
        "visible_boxes": np.array(visible, np.float32).reshape(-1, 4),
        "keypoints": keypoints.reshape(-1, len(KEYPOINTS), 3),
        "masks": [label.mask for label in labels],
        "maps": view.maps | view.records,
    }
