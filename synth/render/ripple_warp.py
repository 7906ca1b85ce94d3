"""The empty scene under ripples: that of still water, looked up where each ray now ends."""

from dataclasses import replace

import cv2
import numpy as np

from synth.render.backdrop import Backdrop
from synth.render.rays import Rays, node_pixels
from tracking.geometry.camera import reproject


def through_ripples(backdrop: Backdrop, still: Rays, rays: Rays) -> Backdrop:
    """The `backdrop` of the `still` rays, as the rippled `rays` see it."""
    pixels, wet = node_pixels(rays.camera)[0], np.isfinite(backdrop.depth)
    ends = rays.points(np.where(wet, backdrop.depth, 0))[wet]
    found = reproject(rays.camera, ends, pixels[wet])
    places, ground = pixels.astype(np.float32), backdrop.ground.copy()
    places[wet], ground[wet] = np.where(np.isfinite(found), found, pixels[wet]), ends
    (width, height), cell = rays.size, rays.cell
    # Resizing takes a node for the middle of a cell, and it is the corner.
    source = cv2.resize(places, None, fx=cell, fy=cell)[cell // 2 :, cell // 2 :][:height, :width]
    x, y, columns, rows = cv2.boundingRect(wet.view(np.uint8))
    window = np.s_[
        max(y - 1, 0) * cell : (y + rows) * cell, max(x - 1, 0) * cell : (x + columns) * cell
    ]

    def warped(image: np.ndarray, interpolation: int) -> np.ndarray:
        moved = image.copy()
        if rows:
            edge = cv2.BORDER_REPLICATE
            moved[window] = cv2.remap(image, source[window], None, interpolation, borderMode=edge)
        return moved

    return replace(
        backdrop,
        image=warped(backdrop.image, cv2.INTER_LINEAR),
        blocked=None if backdrop.blocked is None else warped(backdrop.blocked, cv2.INTER_NEAREST),
        ground=ground,
        warped_from=(backdrop, still, source),
    )
