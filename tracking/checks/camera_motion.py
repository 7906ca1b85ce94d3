"""Whether a camera was knocked or keeps moving: from its pictures, or else its detections."""

import math
from dataclasses import dataclass

import cv2
import numpy as np
import pandas as pd
from scipy.spatial import KDTree

from tracking.checks.image_alignment import ReferencePicture, RigidMotion, band_pass
from tracking.errors import warn

# Assumptions, each checked on real and rendered footage.
_SIDE = 360  # px along the longer side of the pictures that are aligned
_LEAST_MOTION = 0.002  # of that side; half a degree of roll moves a corner by 0.005
_SETTLED = 3  # samples in a row at one new place, which make a knock
_UNMATCHED = 3  # samples in a row that do not match the reference, which is then replaced
_RESTLESS = 0.3  # share of the samples in motion, from which the camera is not a still one
_MOST_KNOCKS = 5  # that are reported
_FEWEST_FISH = 3  # that must jump together
_JUMP = 7.0  # times the median change in a fish's step, over the root of the number that jump


@dataclass(frozen=True)
class Knock:
    """The picture moved by `pixels` at about `frame`, and stayed there."""

    frame: int
    pixels: float


class CameraMotionMonitor:
    """Aligns each sampled frame to a reference, which is renewed after a knock.

    Attributes:
        knocks: Those found so far.
    """

    def __init__(self, size: tuple[int, int]) -> None:
        self.knocks: list[Knock] = []
        self._scale = _SIDE / max(size)
        self._size = tuple(max(32, round(side * self._scale)) for side in size)
        self._reference: ReferencePicture | None = None
        self._motion = RigidMotion()
        self._samples = self._in_motion = self._settled = self._unmatched = 0
        self._last_still = self._onset = 0

    @property
    def keeps_moving(self) -> bool:
        """Whether the camera is hand-held, towed or swaying."""
        return self._in_motion > max(_RESTLESS * self._samples, _SETTLED)

    def add(self, frame: int, luma: np.ndarray) -> None:
        """Take the next sample, a grey picture of any size."""
        while luma.shape[1] >= 2 * self._size[0] and len(luma) >= 2 * self._size[1]:
            luma = cv2.resize(luma, None, fx=0.5, fy=0.5, interpolation=cv2.INTER_AREA)  # fast path
        picture = band_pass(cv2.resize(luma, self._size, interpolation=cv2.INTER_AREA))
        self._samples += 1
        if self._reference is None or self._unmatched >= _UNMATCHED:
            self._restart(frame, picture)
            return
        least, radius = _LEAST_MOTION * _SIDE, self._reference.radius
        motion = self._reference.motion_of(picture, least)
        self._unmatched = self._unmatched + 1 if motion is None else 0
        if motion is None:
            return
        if motion == RigidMotion():
            self._last_still, self._onset, self._settled = frame, 0, 0
        elif self._onset and motion.distance(self._motion, radius) < least / 2:
            self._settled += 1
        else:
            self._onset = self._onset or (self._last_still + frame + 1) // 2
            self._in_motion, self._settled = self._in_motion + 1, 1
        self._motion = motion
        if self._settled >= _SETTLED:
            pixels = motion.distance(RigidMotion(), radius) / self._scale
            self.knocks.append(Knock(self._onset, pixels))
            self._restart(frame, picture)

    def _restart(self, frame: int, picture: np.ndarray) -> None:
        self._reference = ReferencePicture(picture)
        self._last_still, self._onset, self._settled, self._unmatched = frame, 0, 0, 0


def knocks_in_detections(table: pd.DataFrame, width: int) -> list[Knock]:
    """Frames at which nearly all fish jump by one vector, in a picture `width` px wide.

    Each detection is linked to the nearest in the frame before, since a tracker smooths a jump.
    """
    frame, head = table["frame"].to_numpy(), table["x"].to_numpy() + 1j * table["y"].to_numpy()
    places = np.column_stack([frame * float(width), head.real, head.imag])
    tree = KDTree(places, balanced_tree=False, compact_nodes=False)
    earlier = tree.query(places - [width, 0, 0], distance_upper_bound=width / 8)[1]
    earlier = np.append(earlier, len(frame))  # the index that stands for none
    chains = [np.arange(len(frame))]
    for _ in range(3):
        chains.insert(0, earlier[chains[0]])
    linked = np.array(chains)[:, chains[0] < len(frame)]
    if not linked.size:
        return []
    before, step, after = np.diff(head[linked], axis=0)
    jump = step - (before + after) / 2
    rows = pd.DataFrame({"frame": frame[linked[2]], "x": jump.real, "y": jump.imag})
    common = rows.groupby("frame").transform("median") @ np.array([1, 1j])
    rows["pixels"] = np.abs(common)
    rows["agrees"] = np.abs(jump - common) < rows["pixels"] / 2
    frames = rows.groupby("frame").agg(
        pixels=("pixels", "first"), share=("agrees", "mean"), count=("agrees", "sum")
    )
    noise = np.median(np.abs(jump)) / np.sqrt(frames["count"].clip(lower=1))
    least = np.maximum(_JUMP * noise, 1.5 * _LEAST_MOTION * width)
    found = frames[(frames["pixels"] > least) & (frames["count"] >= _FEWEST_FISH)]
    # A jump also shows in the frames on either side, at half its size.
    peaks = frames["pixels"].rolling(3, center=True, min_periods=1).max()[found.index]
    found = found[(found["share"] >= 0.75) & (found["pixels"] >= peaks)]
    return [Knock(int(at), float(pixels)) for at, pixels in found["pixels"].items()]


def warn_of_knocks(name: str, knocks: list[Knock], *, in_3d: bool) -> None:
    """Raise the problem `camera-moved` for the first few knocks."""
    harm = (
        "The calibration holds on one side of that frame only, so 3D positions on the other are "
        "wrong. Track the two parts apart, each with its own calibration."
        if in_3d
        else "Positions before and after do not compare, and fish may be lost around it. Track "
        "the two parts apart."
    )
    for knock in knocks[:_MOST_KNOCKS]:
        warn(
            f"Camera '{name}' moved near frame {knock.frame}: its picture shifted by up to "
            f"{math.ceil(knock.pixels)} px. {harm}",
            "camera-moved",
            camera=name,
            frame=knock.frame,
        )


def warn_of_moving_camera(name: str, *, in_3d: bool) -> None:
    """Pixel tracks are still right in a moving picture, so this is a problem in 3D only."""
    if in_3d:
        warn(
            f"Camera '{name}' keeps moving. 3D positions are wrong unless the whole rig moves as "
            "one, and are then relative to the rig. Fix the cameras in place.",
            "camera-moved",
            camera=name,
        )
    else:
        warn(f"Camera '{name}' keeps moving. Positions and speeds include its motion.")
