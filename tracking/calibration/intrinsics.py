"""A lens from views of a board in air: Zhang's method, then bundle adjustment with weak priors."""

from dataclasses import dataclass, replace

import cv2
import numpy as np
import pandas as pd
from scipy.spatial.transform import Rotation

from tracking.calibration.boards import Board
from tracking.calibration.bundle_adjustment import Z_95, Solution, bundle_adjust
from tracking.calibration.parameters import InitialRig, Parameters, Priors
from tracking.calibration.targets import TargetObservations, TargetPoses
from tracking.errors import ShoalError
from tracking.formats.rig_json import lens_to_data
from tracking.geometry.arrays import Array
from tracking.geometry.camera import Camera
from tracking.geometry.control_points import LENS_TERMS, lens_terms
from tracking.geometry.lens import Lens
from tracking.geometry.rig import Rig

FEWEST_VIEWS = 3
COVERAGE_CELLS = 8, 6

# Assumptions. The priors are standard deviations that matter only where the views say little.
_ASPECT, _CENTRE = 0.02, 0.05  # shares of the focal length and of the image's width
_DISTORTION = np.array([0.5, 0.5, 0.01, 0.01, 0.5, 0.5, 0.5, 0.5])
_MODELS = 5, 4, 8  # numbers of distortion coefficients, in order of preference
_AS_GOOD = 1.1  # a preferred model is kept unless another has this much less error
_BAD_VIEW = 3.0, 0.3  # times the median view's error, and px; a view above both is dropped
_SAME_VIEW = 0.002  # of the image's width, moved by the corners
_LEAST_TILT = 10.0  # degrees between the two most different boards
_FLAW = 0.001  # of the board's width
_WORTH_MEASURING = 0.8  # share of the error that is left; fitting noise alone leaves over 0.9
_MOST_MEASURED = 120  # corners; time grows with the square of their number
_ENOUGH = {"views": 10, "coverage": 0.5, "focal": 0.01, "rms": 1.0}


@dataclass(frozen=True, eq=False)
class LensFit:
    """A calibrated lens and the evidence for it.

    Attributes:
        covariance: (12, 12) of `LENS_TERMS`; zero for terms that the model leaves out.
        corners: By view that was used, (K, 2) px.
        misses: By the same views, (K, 2) px from the corner to the model.
        rejected: By view that was not used, the reason.
        tilt: The largest angle between two of the boards, degrees.
        measured: Whether the places of the corners on the board were estimated too.
    """

    lens: Lens
    covariance: Array
    corners: dict[str, Array]
    misses: dict[str, Array]
    rejected: dict[str, str]
    tilt: float
    measured: bool = False

    @property
    def rms(self) -> float:
        """Root mean square reprojection error, px."""
        return _rms(np.array(list(self.misses.values())))

    @property
    def view_errors(self) -> dict[str, float]:
        return {name: _rms(misses) for name, misses in self.misses.items()}

    @property
    def coverage(self) -> float:
        """The share of a grid of cells over the image that hold a corner."""
        x, y = np.concatenate(list(self.corners.values())).T
        extent = [[0, self.lens.width], [0, self.lens.height]]
        return float(np.mean(np.histogram2d(x, y, COVERAGE_CELLS, extent)[0] > 0))

    def estimates(self) -> pd.DataFrame:
        """Each term of the model, its value, and the half-width of its 95% interval."""
        spread = Z_95 * np.sqrt(np.diag(self.covariance))
        table = {"term": LENS_TERMS, "value": lens_terms(self.lens), "interval": spread}
        return pd.DataFrame(table)[spread > 0]

    def summary(self) -> dict[str, object]:
        """All that lens.json holds."""
        terms = self.estimates()
        return {
            **lens_to_data(self.lens),
            "distortion": self.lens.distortion[: max(len(terms) - 4, 5)].tolist(),
            "rms": self.rms,
            "coverage": self.coverage,
            "intervals": dict(zip(terms.term, terms.interval, strict=True)),
            "views": self.view_errors,
            "rejected": self.rejected,
            "warnings": self.doubts,
            "covariance": self.covariance.tolist(),
        }

    @property
    def doubts(self) -> list[str]:
        """What the user should know before relying on the lens."""
        focal = Z_95 * np.sqrt(self.covariance[0, 0]) / self.lens.K[0, 0]
        checks = {
            f"Only {len(self.corners)} views were used, which is too few to rely on. Take 15 to "
            "25.": len(self.corners) < _ENOUGH["views"],
            f"The boards are nearly parallel (within {self.tilt:.0f}°), which cannot fix the focal "
            "length and centre. Tilt the board by up to 45°.": self.tilt < _LEAST_TILT,
            f"The focal length is known only to ±{focal:.1%}. Add views with the board near and "
            "tilted.": focal > _ENOUGH["focal"],
            f"The corners cover {self.coverage:.0%} of the image, and elsewhere distortion is a "
            "guess. Add views at the edges.": self.coverage < _ENOUGH["coverage"],
            "The lens model folds back before the image's corners, so no rays start there. Add "
            "views at the corners.": not _fills_image(self.lens),
            f"The error of {self.rms:.1f} px is high. Look for blur, a bent board, autofocus, or "
            "photos from another camera.": self.rms > _ENOUGH["rms"],
        }
        return [message for message, applies in checks.items() if applies]


def fit_lens(views: dict[str, Array | None], board: Board, size: tuple[int, int]) -> LensFit:
    """Calibrate from the corners (K, 2) of named views; None where no board was found."""
    corners, rejected = _distinct(views, size[0])
    while True:
        if len(corners) < FEWEST_VIEWS:
            raise ShoalError(
                f"Too few views: {len(corners)} of {len(views)} show the {board.label} board well "
                f"and in a new pose, and {FEWEST_VIEWS} is the least. Take 15 to 25, tilted and "
                "all over the image."
            )
        fit = _best_model(corners, board, size)
        errors = fit.view_errors
        limit = max(_BAD_VIEW[0] * np.median(list(errors.values())), _BAD_VIEW[1])
        bad = {name: f"error of {error:.2f} px" for name, error in errors.items() if error > limit}
        if not bad:
            return replace(_with_measured_board(fit, board), rejected=rejected)
        rejected |= bad
        corners = {name: seen for name, seen in corners.items() if name not in bad}


def _distinct(
    views: dict[str, Array | None], width: int
) -> tuple[dict[str, Array], dict[str, str]]:
    """The usable views, and why the others are not. A repeated view would only feign certainty."""
    kept: dict[str, Array] = {}
    rejected = {}
    for name, seen in views.items():
        if seen is None:
            rejected[name] = "no board found"
        elif twins := [n for n, other in kept.items() if _rms(seen - other) < _SAME_VIEW * width]:
            rejected[name] = f"same pose as {twins[0]}"
        else:
            kept[name] = seen
    return kept, rejected


def _with_measured_board(fit: LensFit, board: Board) -> LensFit:
    """Let the corners leave their drawn places (Strobl and Hirzinger), if the views call for it.

    Printers misplace lines by tenths of a millimetre and backings bend, which biases the lens.
    """
    if len(fit.corners) < _ENOUGH["views"] or fit.tilt < 2 * _LEAST_TILT:
        return fit
    if len(board.shape) > _MOST_MEASURED:
        return fit
    flaws = np.full(board.shape.shape, _FLAW * np.ptp(board.shape))
    measured = _best_model(fit.corners, board, (fit.lens.width, fit.lens.height), flaws)
    return replace(measured, measured=True) if measured.rms < _WORTH_MEASURING * fit.rms else fit


def _best_model(
    corners: dict[str, Array], board: Board, size: tuple[int, int], flaws: Array | None = None
) -> LensFit:
    target = TargetObservations("board", board.shape, {"lens": np.array(list(corners.values()))})
    lens, poses = _first_guess(target, size)
    fits = []
    for count in _MODELS:
        parameters = Parameters(_start(lens, count, flaws))
        solution = bundle_adjust(parameters, [target], [poses])
        fits.append(_lens_fit(parameters, solution, corners))
    least = min(np.median(list(fit.view_errors.values())) for fit in fits)
    good = [fit for fit in fits if np.median(list(fit.view_errors.values())) <= _AS_GOOD * least]
    return next((fit for fit in good if _fills_image(fit.lens)), good[0])


def _first_guess(target: TargetObservations, size: tuple[int, int]) -> tuple[Lens, TargetPoses]:
    """OpenCV's calibration of the focal length and k1, which even poor views can give."""
    views = target.pixels["lens"].astype(np.float32)
    seen = np.isfinite(views[..., 0])
    flags = cv2.CALIB_USE_INTRINSIC_GUESS | cv2.CALIB_FIX_PRINCIPAL_POINT
    flags |= cv2.CALIB_FIX_ASPECT_RATIO | cv2.CALIB_ZERO_TANGENT_DIST
    flags |= cv2.CALIB_FIX_K2 | cv2.CALIB_FIX_K3
    focal, (width, height) = 0.8 * max(size), size
    _, matrix, _, turns, shifts = cv2.calibrateCamera(
        [target.shape[mask].astype(np.float32) for mask in seen],
        [view[mask] for view, mask in zip(views, seen, strict=True)],
        size,
        np.array([[focal, 0, (width - 1) / 2], [0, focal, (height - 1) / 2], [0, 0, 1]]),
        np.zeros(5),
        flags=flags,
    )
    if not 0.05 < matrix[0, 0] / max(size) < 200:
        raise ShoalError("These views cannot fix a focal length. Tilt the board by up to 45°.")
    rotations = Rotation.from_rotvec(np.reshape(turns, (-1, 3))).as_matrix()
    return Lens(width, height, matrix), TargetPoses(rotations, np.reshape(shifts, (-1, 3)))


def _start(lens: Lens, coefficients: int, flaws: Array | None) -> InitialRig:
    distortion = _DISTORTION * (np.arange(8) < coefficients)
    covariance = np.diag(np.array([0, 0, *[_CENTRE * lens.width] * 2, *distortion]) ** 2)
    covariance[:2, :2] = lens.K[0, 0] ** 2 * (1 + _ASPECT**2 / 2 * np.eye(2))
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


def _fills_image(lens: Lens) -> bool:
    corners = np.array([[0, 0], [0, 1], [1, 0], [1, 1]]) * [lens.width - 1, lens.height - 1]
    return bool(np.isfinite(lens.undistort(corners)).all())


def _rms(misses: Array) -> float:
    """Of the lengths of (..., 2) vectors; infinite if all are NaN."""
    seen = misses[np.isfinite(misses)]
    return float(np.sqrt(2 * np.mean(seen**2))) if len(seen) else np.inf
