"""The derivatives of one camera's pixels, by the chain rule over interface, rotation and lens.

Each stage is differentiated numerically, and a value is nudged only in the stage that it bears on.
"""

import numpy as np

from tracking.calibration.parameters import Parameters
from tracking.geometry.arrays import Array, unit
from tracking.geometry.control_points import lens_terms, with_terms
from tracking.geometry.interfaces import Interface
from tracking.geometry.lens import Lens

_NUDGE = 1e-6  # in each value's own unit
_AXES = _NUDGE * np.eye(3)[:, None]


def pixel_jacobian(
    parameters: Parameters, name: str, x: Array, columns: np.ndarray, points: Array
) -> tuple[Array, Array]:
    """Pixels (N, 2) of a camera's marks and then of `points`, and their derivatives.

    These are (N, 2, 3 + columns): by the point's x, y and z, and then by `columns` of x.
    """
    lens, (rotation, centre) = parameters.lens(name, x), parameters.pose(name, x)
    interface = parameters.interface(name, x)
    placed = np.concatenate([parameters.marks(name, x), points])
    sights = _aim(interface, centre, placed)
    blocks = [parameters.blocks[column] for column in columns]
    moved = list(_aim(interface, centre, placed + _AXES).reshape(3, -1, 3) @ rotation.T)
    for column, (block, _) in zip(columns, blocks, strict=True):
        if block == "lens":
            continue
        other = x.copy()
        other[column] += _NUDGE
        turned, eye = (
            parameters.pose(name, other) if block in ("at", "turn") else (rotation, centre)
        )
        if block in ("at", "turn") and not parameters.origin.housed:
            seen = sights if block == "turn" else _aim(interface, eye, placed)
        else:
            shifted = np.concatenate([parameters.marks(name, other), points])
            seen = _aim(parameters.interface(name, other), eye, shifted)
        moved.append(seen @ turned.T)

    local = unit(sights @ rotation.T)
    pixels = lens.project(local)
    by_direction = (lens.project(local + _AXES).reshape(3, -1, 2) - pixels) / _NUDGE
    turns = (unit(np.array(moved)) - local) / _NUDGE
    of_lens = np.array([False] * 3 + [block == "lens" for block, _ in blocks])
    rows = np.empty((len(placed), 2, len(of_lens)))
    rows[..., ~of_lens] = by_direction.transpose(1, 2, 0) @ turns.transpose(1, 2, 0)
    for place in np.flatnonzero(of_lens):
        rows[..., place] = _by_term(lens, blocks[place - 3][1], local, pixels)
    return pixels, rows


def _aim(interface: Interface | None, eye: Array, points: Array) -> Array:
    return points - eye if interface is None else interface.aim(eye, points)


def _by_term(lens: Lens, term: int, directions: Array, pixels: Array) -> Array:
    """(N, 2): of the `pixels` of `directions` by one of `Lens.terms`."""
    if term < 2:
        return (pixels - lens.K[:2, 2]) @ np.linalg.inv(lens.K[:2, :2]).T * np.eye(2)[term]
    if term < 4:
        return 0 * pixels + np.eye(2)[term - 2]
    terms = lens_terms(lens)
    terms[term] += _NUDGE
    nudged = with_terms(lens, terms)
    # A nudge does not move the lens's fold, and finding that again would take most of the time.
    vars(nudged).update({key: limit for key, limit in vars(lens).items() if "field_" in key})
    return (nudged.project(directions) - pixels) / _NUDGE
