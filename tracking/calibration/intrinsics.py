"""A lens (px) from views of a board in air, by bundle adjustment with weak priors.

Pinhole and fisheye models are both fitted, and chosen between by reprojection error.
"""

from dataclasses import replace

import numpy as np

from tracking.calibration.boards import Board
from tracking.calibration.bundle_adjustment import Solution, bundle_adjust
from tracking.calibration.initial_lens import initial_fisheye, initial_pinhole
from tracking.calibration.lens_fit import ENOUGH, LEAST_TILT, LensFit, fills_image, rms_length
from tracking.calibration.parameters import InitialRig, Parameters, Priors
from tracking.calibration.targets import TargetObservations
from tracking.errors import ShoalError
from tracking.geometry.arrays import Array
from tracking.geometry.camera import Camera
from tracking.geometry.lens import Lens
from tracking.geometry.rig import Rig

FEWEST_VIEWS = 3

# Assumptions. The priors are standard deviations that matter only where the views say little.
_ASPECT, _CENTRE = 0.02, 0.05  # shares of the focal length and of the image's width
_DISTORTION = {
    "pinhole": np.array([0.5, 0.5, 0.01, 0.01, 0.5, 0.5, 0.5, 0.5]),
    "fisheye": np.array([0.3, 0.1, 0.05, 0.02]),  # about those of tan θ, which is a pinhole
}
_COEFFICIENTS = {"pinhole": (5, 4, 8), "fisheye": (4, 3, 2)}  # in order of preference
_INITIAL = {"pinhole": initial_pinhole, "fisheye": initial_fisheye}
_AS_GOOD = 1.1  # a preferred model is kept unless another has this much less error
_WIDE = 1.0  # half the image's diagonal over the focal length: 115° if equidistant
_FISHEYE_K1 = 1 / 6  # half-way from an equidistant lens to a pinhole
_BAD_VIEW = 3.0, 0.3  # times the median view's error, and px; a view above both is dropped
_SAME_VIEW = 0.002  # of the image's width, moved by the corners
_FLAW = 0.001  # of the board's width
_WORTH_MEASURING = 0.8  # share of the error that is left; fitting noise alone leaves over 0.9
_MOST_MEASURED = 120  # corners; time grows with the square of their number


def fit_lens(
    views: dict[str, Array | None],
    board: Board,
    size: tuple[int, int],
    model: str | None = None,
    *,
    exact_board: bool = False,
) -> LensFit:
    """Calibrate from the corners (K, 2) of named views; None where no board was found.

    `model` is "pinhole" or "fisheye"; by default, the one that the views support. The corners of
    an `exact_board` are known to lie where they are drawn, which saves half the time.
    """
    corners, rejected = _distinct(views, size[0])
    while True:
        if len(corners) < FEWEST_VIEWS:
            raise ShoalError(
                f"Too few views: {len(corners)} of {len(views)} show the {board.label} board well "
                f"and in a new pose, and {FEWEST_VIEWS} is the least. Take 15 to 25, tilted and "
                "all over the image."
            )
        fit = _best_model(corners, board, size, model)
        errors = fit.view_errors
        limit = max(_BAD_VIEW[0] * fit.median_error, _BAD_VIEW[1])
        bad = {name: f"error of {error:.2f} px" for name, error in errors.items() if error > limit}
        if not bad:
            return replace(
                fit if exact_board else _with_measured_board(fit, board), rejected=rejected
            )
        rejected |= bad
        corners = {name: seen for name, seen in corners.items() if name not in bad}


def _distinct(
    views: dict[str, Array | None], width: int
) -> tuple[dict[str, Array], dict[str, str]]:
    """The usable views, and why the others are not. A repeated view would narrow the intervals."""
    kept: dict[str, Array] = {}
    rejected = {}
    for name, seen in views.items():
        if seen is None:
            rejected[name] = "no board found"
        elif twins := [
            n for n, other in kept.items() if rms_length(seen - other) < _SAME_VIEW * width
        ]:
            rejected[name] = f"same pose as {twins[0]}"
        else:
            kept[name] = seen
    return kept, rejected


def _with_measured_board(fit: LensFit, board: Board) -> LensFit:
    """Let the corners leave their drawn places (Strobl and Hirzinger), if the views call for it.

    Printers misplace lines by tenths of a millimetre and backings bend, which biases the lens.
    """
    if len(fit.corners) < ENOUGH["views"] or fit.tilt < 2 * LEAST_TILT:
        return fit
    if len(board.shape) > _MOST_MEASURED:
        return fit
    flaws = np.full(board.shape.shape, _FLAW * np.ptp(board.shape))
    size = fit.lens.width, fit.lens.height
    measured = _best_model(fit.corners, board, size, fit.lens.model, flaws)
    return replace(measured, measured=True) if measured.rms < _WORTH_MEASURING * fit.rms else fit


def _best_model(
    corners: dict[str, Array],
    board: Board,
    size: tuple[int, int],
    model: str | None,
    flaws: Array | None = None,
) -> LensFit:
    """The fit of `model`, or of the model that has clearly less error.

    With enough coefficients each model imitates the other. A tie goes to the fisheye if the lens
    is wide and nearer to equidistant than to rectilinear, as it then extrapolates better.
    """
    tried = (_fit_model(corners, board, size, m, flaws) for m in ([model] if model else _INITIAL))
    fits = [fit for fit in tried if fit is not None]
    if not fits:
        raise ShoalError("These views cannot fix a focal length. Tilt the board by up to 45°.")
    lens = fits[-1].lens
    if np.hypot(*size) / 2 > _WIDE * lens.K[0, 0] and lens.distortion[0] < _FISHEYE_K1:
        fits.reverse()
    return _as_good(fits)[0]


def _fit_model(
    corners: dict[str, Array], board: Board, size: tuple[int, int], model: str, flaws: Array | None
) -> LensFit | None:
    """The fit with the preferred number of coefficients, if possible one that does not fold."""
    target = TargetObservations("board", board.shape, {"lens": np.array(list(corners.values()))})
    if (initial := _INITIAL[model](target, size)) is None:
        return None
    fits = []
    for count in _COEFFICIENTS[model]:
        parameters = Parameters(_start(initial[0], count, flaws))
        fits.append(
            _lens_fit(parameters, bundle_adjust(parameters, [target], [initial[1]]), corners)
        )
        if model == "fisheye" and fills_image(fits[0].lens):  # the rest have fewer coefficients
            break
    good = _as_good(fits)
    return next((fit for fit in good if fills_image(fit.lens)), good[0])


def _as_good(fits: list[LensFit]) -> list[LensFit]:
    least = min(fit.median_error for fit in fits)
    return [fit for fit in fits if fit.median_error <= _AS_GOOD * least]


def loose_covariance(lens: Lens, coefficients: int | None = None) -> Array:
    """The prior of a lens that is yet to be calibrated, with so many free `coefficients`."""
    distortion = _DISTORTION[lens.model].copy()
    distortion[coefficients or _COEFFICIENTS[lens.model][0] :] = 0
    covariance = np.diag(np.array([0, 0, *[_CENTRE * lens.width] * 2, *distortion]) ** 2)
    covariance[:2, :2] = lens.K[0, 0] ** 2 * (1 + _ASPECT**2 / 2 * np.eye(2))
    return covariance


def _start(lens: Lens, coefficients: int, flaws: Array | None) -> InitialRig:
    covariance = loose_covariance(lens, coefficients)
    rig = Rig({"lens": Camera("lens", lens, np.eye(3), np.zeros(3))})
    return InitialRig(rig, {}, {"lens": covariance}, Priors(position=0, angle=0), flaws=flaws)


def _lens_fit(parameters: Parameters, solution: Solution, corners: dict[str, Array]) -> LensFit:
    normals = solution.poses[0].rotations[..., 2]
    return LensFit(
        parameters.camera("lens", solution.x).lens,
        parameters.lens_covariance("lens", solution.covariance),
        corners,
        dict(zip(corners, solution.misses[0][0], strict=True)),
        {},
        float(np.degrees(np.arccos(min(np.abs(normals @ normals.T).min(), 1)))),
    )
