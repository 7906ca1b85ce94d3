"""A species with the outline of the clip's fish, and their photos for its skin.

What the camera cannot see, such as the width of a fish seen from the side, is a perch's.
"""

from pathlib import Path
from typing import Any

import cv2
import numpy as np
from scipy.ndimage import distance_transform_edt, gaussian_filter1d

from synth.bodies.gait import Gait
from synth.bodies.morphometrics import Morphometrics, trunk_outline
from synth.bodies.random_species import plain_values
from synth.bodies.species import Species
from synth.bodies.species_file import species_text
from synth.twin.haze import Haze
from synth.twin.portraits import SIDE, Portrait
from tracking.formats.images import write_image

SPECIES_FILE, SKINS = "species.toml", "skins"
AMBIENT = 2.0
"""The twin's light, from all around: enough to show the brightest skin on a flank."""

# Assumptions. Sizes are in lengths.
_PHOTOS = 6
_TRUNK_END, _SHOULDER = 0.86, 0.3  # ahead of the shoulder, no fin adds to the silhouette
_STATIONS = np.array([0, 0.02, 0.06, 0.12, 0.2, 0.3, 0.42, 0.55, 0.67, 0.77, _TRUNK_END])
_FIN_BASE, _FIN_OPACITY = (0.3, 0.78), 0.9
_THINNEST = 0.012  # half a trunk
_SPREAD = 0.35  # blurs by which a silhouette is too wide
_RIM = 1.0  # blurs from its edge, within which it holds water
_SHARPENING = 0.8  # amount of unsharp masking, since the renderer blurs the skin again
_STEEPEST = 0.5  # level on the trunk, beyond which the renderer's shading is not undone
_CALM = Gait(
    speed=0.7, escape_speed=8, burst_rate=0.7, burst_share=0.6, coast_time=1.2, turn_rate=200,
    beat_rate=2.2,
)  # fmt: skip
_ALONG = (np.arange(SIDE) + 0.5) / SIDE
_Edges = tuple[np.ndarray, np.ndarray]
"""The heights of a silhouette's upper and lower edge in each column."""


def fitted_gait(speed: float, pitch: float) -> Gait:
    """Between a calm fish's and the zebrafish's, by the speed in lengths a second."""
    ends = _CALM.model_dump(), Gait().model_dump()
    speeds = [each["speed"] for each in ends]
    keys = [key for key in _CALM.model_fields_set if key != "speed"]
    values = {key: float(np.interp(speed, speeds, [each[key] for each in ends])) for key in keys}
    return Gait(**plain_values(values | {"speed": speed, "pitch": pitch}))


def write_species(
    folder: Path, shown: list[Portrait], haze: Haze, keys: dict[str, Any], ground: float
) -> None:
    """Write `SPECIES_FILE` and its photos.

    Args:
        keys: The species' own, among them `photos_from`.
        ground: The share of the light that the renderer gives a surface that faces down.
    """
    from_side = keys["photos_from"] == "side"
    silhouette = np.mean([each.mask for each in shown], axis=0)
    top, bottom = np.median([_edges(each.mask) for each in shown], axis=0)
    spread = _SPREAD * np.median([each.blur for each in shown]) / SIDE
    trim = np.minimum(spread, (top - bottom) / 5)
    top, bottom = top - trim, bottom + trim
    if not from_side:
        top, bottom = (top - bottom) / 2, (bottom - top) / 2
    (folder / SKINS).mkdir()
    skins = [_skin(each, haze, (top, bottom)) for each in shown[:_PHOTOS]]
    level = np.clip(
        (2 * _heights()[:, None] - top - bottom) / (top - bottom), -_STEEPEST, _STEEPEST
    )
    upward = (1 + (level if from_side else np.sqrt(1 - level**2))) / 2
    light = AMBIENT * (ground + (1 - ground) * upward)
    photos = [f"{SKINS}/{number}.png" for number in range(1, len(skins) + 1)]
    spare = int(SIDE * max(0.45 - max(top.max(), -bottom.min()), 0))
    for name, skin in zip(photos, skins, strict=True):
        levels = 255 * np.sqrt(skin / light[..., None]).clip(0, 1)
        write_image(folder / name, np.rint(levels[spare : SIDE - spare]).astype(np.uint8))
    colour = np.sqrt(np.median([skin[SIDE // 2] for skin in skins], axis=(0, 1)) / AMBIENT).clip(
        0, 1
    )
    outline, fins = _from_side(top, bottom, silhouette) if from_side else _from_above(top)
    values = keys | {
        "name": "twin",
        "photos": photos,
        "trunk": {"outline": outline, "back": colour, "flank": colour, "belly": colour, "sheen": 0},
        "fins": [fin | {"colour": colour, "opacity": _FIN_OPACITY} for fin in fins],
    }
    text = species_text(Species.model_validate(plain_values(values)))
    (folder / SPECIES_FILE).write_text(text, encoding="utf-8", newline="\n")


def _heights() -> np.ndarray:
    return 0.5 - _ALONG


def _edges(mask: np.ndarray) -> _Edges:
    inside = mask > 0.5
    seen = inside.any(axis=0)
    if not seen.any():
        return np.full(SIDE, _THINNEST), np.full(SIDE, -_THINNEST)
    top, bottom = (
        gaussian_filter1d(
            np.interp(_ALONG, _ALONG[seen], _heights()[rows][seen]), 3, mode="nearest"
        )
        for rows in (inside.argmax(axis=0), SIDE - 1 - inside[::-1].argmax(axis=0))
    )
    middle, half = (top + bottom) / 2, np.maximum((top - bottom) / 2, _THINNEST)
    return middle + half, middle - half


def _skin(portrait: Portrait, haze: Haze, edges: _Edges) -> np.ndarray:
    """A portrait's linear light, spread past its rim, and moved column by column onto `edges`."""
    depth = distance_transform_edt(portrait.mask > 0.5)
    outside = depth < min(max(_RIM * portrait.blur, 0.05 * depth.max()), 0.5 * depth.max())
    nearest = distance_transform_edt(outside, return_distances=False, return_indices=True)
    soft = cv2.GaussianBlur(portrait.picture, (0, 0), float(np.clip(portrait.blur, 0.3, 12)))
    sharp = cv2.addWeighted(portrait.picture, 1 + _SHARPENING, soft, -_SHARPENING, 0)
    light = haze.removed(sharp[tuple(nearest)], portrait.source).astype(np.float32)
    own, wanted = (
        gaussian_filter1d(np.array(e), 8, axis=1) for e in (_edges(portrait.mask), edges)
    )
    share = (_heights()[:, None] - wanted[1]) / (wanted[0] - wanted[1])
    rows = (0.5 - own[1] - share * (own[0] - own[1])) * SIDE - 0.5
    columns = np.tile(np.arange(SIDE, dtype=np.float32), (SIDE, 1))
    return cv2.remap(light, columns, np.float32(rows), cv2.INTER_LINEAR, None, cv2.BORDER_REPLICATE)


def _perch(along: np.ndarray) -> np.ndarray:
    """(2, N) a usual fish's depth and width, as shares of their greatest."""
    stations, top, bottom, width = trunk_outline(Morphometrics()).T
    profiles = (top - bottom, width)
    stations = stations * _TRUNK_END / stations[-1]
    return np.array([np.interp(along, stations, each / each.max()) for each in profiles])


def _from_side(
    top: np.ndarray, bottom: np.ndarray, silhouette: np.ndarray
) -> tuple[np.ndarray, list[dict[str, Any]]]:
    """The trunk is the silhouette as far as a perch's would reach, and the rest of it is fins."""
    high, low = (np.interp(_STATIONS, _ALONG, edge) for edge in (top, bottom))
    depth, width = _perch(_STATIONS)
    deepest = np.interp(_SHOULDER, _STATIONS, (high - low) / depth)
    half = np.where(_STATIONS > _SHOULDER, np.minimum(high - low, deepest * depth), high - low) / 2
    middle = (high + low) / 2
    widths = np.maximum(width * np.clip(0.45 * deepest, 0.07, 0.17), 0.004)
    along = np.linspace(_FIN_BASE[0] + 0.02, _FIN_BASE[1] + 0.03, 12)
    fins: list[dict[str, Any]] = [
        {"on": on, "base": _FIN_BASE, "edge": np.column_stack((along, np.interp(along, _ALONG, e)))}
        for on, e in (("back", top), ("belly", bottom))
    ]
    rear = _ALONG > _TRUNK_END
    heights = np.linspace(top[rear].max(), bottom[rear].min(), 9)
    rows = silhouette[np.rint((0.5 - heights) * SIDE - 0.5).astype(int).clip(0, SIDE - 1)]
    tips = ((rows > 0.3) * _ALONG).max(axis=1).clip(_TRUNK_END + 0.07)
    fins.append({"on": "tail", "edge": np.column_stack((tips + 1 - tips.max(), heights))})
    return np.column_stack((_STATIONS, middle + half, middle - half, widths)), fins


def _from_above(half_width: np.ndarray) -> tuple[np.ndarray, list[dict[str, Any]]]:
    widths = 2 * np.interp(_STATIONS, _ALONG, half_width)
    half = _perch(_STATIONS)[0] * np.clip(0.7 * widths.max(), 0.05, 0.14)
    tail = {"on": "tail", "edge": [(0.93, 0.08), (1, 0.1), (0.96, 0), (1, -0.1), (0.93, -0.08)]}
    return np.column_stack((_STATIONS, half, -half, widths)), [tail]
