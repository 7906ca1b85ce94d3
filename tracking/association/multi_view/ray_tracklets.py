"""The tracklets of all cameras in one window of time, back-projected to rays in the water, cm."""

from typing import NamedTuple

import numpy as np

from tracking.association.multi_view.camera_detections import CameraDetections
from tracking.association.multi_view.image_tracklets import link_neighbours, number_tracklets
from tracking.association.multi_view.rays import mismatch, rays_of
from tracking.geometry.arrays import Array, unit
from tracking.kernels import kernel

LONGEST_SECONDS = 1 / 3
"""Tracklets are cut to this length, so that no decision about one binds for longer."""


class RayTracklets(NamedTuple):
    """N detections in K tracklets. Each tracklet's rows are consecutive, one for each frame.

    Attributes:
        first: (K + 1,) where each tracklet starts. Tracklets are in order of their first frame.
        frame: (N,) counted from the window's start.
        camera, row: (N,) which view, and which row of it.
        pixels: (N, 2) heads.
        rays: (N, 6) in the water.
        rates: (N, 6) change of the ray in one frame.
        spread: (N, 6) change of the ray over one pixel.
        weight, noise_factor: (N,) as in `CameraDetections`.
    """

    first: np.ndarray
    frame: np.ndarray
    camera: np.ndarray
    row: np.ndarray
    pixels: Array
    rays: Array
    rates: Array
    spread: Array
    weight: Array
    noise_factor: Array

    @property
    def tracklet(self) -> np.ndarray:
        """Each detection's tracklet (N,)."""
        return np.repeat(np.arange(len(self.first) - 1), np.diff(self.first))

    def delayed(self, leads: Array) -> "RayTracklets":
        """With each camera's rays as they are a fraction of a frame (cameras,) later."""
        rays = self.rays + leads[self.camera, None] * self.rates
        rays[:, 3:] = unit(rays[:, 3:])
        return self._replace(rays=rays)


def build_ray_tracklets(views: list[CameraDetections], window: range, fps: float) -> RayTracklets:
    """Chain each camera's detections in a window, and trace them into the water."""
    parts = [_trace(view, camera, window, fps) for camera, view in enumerate(views)]
    columns = {name: np.concatenate([part[name] for part in parts]) for name in parts[0]}
    keys = (columns.pop("head"), columns["camera"], columns.pop("start"))
    order = np.lexsort((columns["frame"], *keys))
    starts = np.flatnonzero(columns["frame"][order] == keys[2][order])
    return RayTracklets(np.append(starts, len(order)), **{k: v[order] for k, v in columns.items()})


def _trace(view: CameraDetections, camera: int, window: range, fps: float) -> dict[str, np.ndarray]:
    rows = view.rows_in(window)
    rays = rays_of(view.camera, view.pixels[rows])
    in_water = np.isfinite(rays).all(axis=1)
    rows, rays = rows[in_water], rays[in_water]
    frame, pixels = view.frame[rows] - window.start, view.pixels[rows]
    previous, velocity = link_neighbours(frame, pixels, fps)
    head = number_tracklets(previous, max(round(LONGEST_SECONDS * fps), 4))
    return {
        "head": head,
        "start": frame[head],
        "frame": frame,
        "camera": np.full(len(rows), camera),
        "row": rows,
        "pixels": pixels,
        "rays": rays,
        "rates": np.nan_to_num(rays_of(view.camera, pixels + velocity) - rays),
        "spread": np.nan_to_num(rays_of(view.camera, pixels + np.sqrt(0.5)) - rays),
        "weight": view.weight[rows],
        "noise_factor": view.noise_factor[rows],
    }


@kernel
def best_partners(
    tracklets: RayTracklets, cameras: int, walls: Array, slack: float
) -> tuple[np.ndarray, Array]:
    """For each detection and other camera, the detection whose tracklet meets its own best.

    Returns:
        Partners (N, cameras) or -1, and the mean mismatch of the two tracklets in cm. `slack` cm
        is shared out over their common frames, since a brief meeting may be chance.
    """
    first, frame, camera, rays = tracklets.first, tracklets.frame, tracklets.camera, tracklets.rays
    partner, cost = np.full((len(frame), cameras), -1), np.full((len(frame), cameras), np.inf)
    for k in range(len(first) - 1):
        for later in range(k + 1, len(first) - 1):
            b = first[later]
            a = first[k] + frame[b] - frame[first[k]]
            shared = min(first[k + 1] - a, first[later + 1] - b)
            if shared <= 0:
                break
            if camera[a] == camera[b]:
                continue
            mean = slack / shared
            for i in range(shared):
                mean += mismatch(rays, a + i, b + i, walls) / shared
            for i in range(shared):
                for own, other in ((a + i, b + i), (b + i, a + i)):
                    if mean < cost[own, camera[other]]:
                        cost[own, camera[other]] = mean
                        partner[own, camera[other]] = other
    return partner, cost
