"""Remake the head classifier of `--detector keypoint-svm` from simulated frames."""

import tempfile
from pathlib import Path

import numpy as np
from scipy.optimize import minimize

from synth.datasets.generate import generate
from synth.scene.loading import load_scene
from tracking.detection.baselines.foreground import foreground_blobs, otsu
from tracking.detection.baselines.keypoints import WEIGHTS, keypoints_on

PRESETS = ("zebrafish-tank", "stereo-above", "shallow-top")
HEAD, NOT_HEAD = 0.08, 0.2  # distances from the true head, as shares of the longest fish seen


def examples(preset: str) -> tuple[np.ndarray, np.ndarray]:
    """Descriptors, and whether each is of a head (1) or of something else (-1)."""
    scene = load_scene(preset, {"frames": 40, "fps": 1, "fish.count": 10, "seed": 1001})
    descriptors, signs = [], []
    with tempfile.TemporaryDirectory() as folder:
        sequence = generate(scene, Path(folder) / "clip")
        for name, truth in sequence.truth().views.items():
            length = np.hypot(truth["width"], truth["height"]).quantile(0.9)
            for frame, working, blob in foreground_blobs(sequence.footage[name], otsu):
                places, found = keypoints_on(blob)
                pixels = working.to_frame(places[:, :2] + (blob.left, blob.top))
                heads = truth.loc[truth["frame"] == frame, ["x", "y"]].to_numpy()
                apart = np.linalg.norm(pixels[:, None] - heads, axis=2).min(axis=1) / length
                clear = (apart < HEAD) | (apart > NOT_HEAD)
                descriptors.append(found[clear])
                signs.append(np.where(apart[clear] < HEAD, 1, -1))
    return np.concatenate(descriptors), np.concatenate(signs)


def main() -> None:
    found = [examples(preset) for preset in PRESETS]
    x, y = map(np.concatenate, zip(*found, strict=True))
    balance = np.where(y > 0, np.sqrt((y < 0).sum() / (y > 0).sum()), 1)

    def squared_hinge(weights: np.ndarray) -> tuple[float, np.ndarray]:
        short = np.maximum(1 - y * (x @ weights), 0)
        return weights @ weights / 2 + balance @ short**2, weights - 2 * (balance * short * y) @ x

    weights = minimize(squared_hinge, np.zeros(x.shape[1]), jac=True, method="L-BFGS-B").x
    np.savetxt(WEIGHTS, weights, fmt="%.4f")
    said = x @ weights > 0
    print(f"In training: precision {(y[said] > 0).mean():.2f}, recall {said[y > 0].mean():.2f}")


if __name__ == "__main__":
    main()
