"""A calibrated lens with its covariance, reprojection errors (px), coverage and warnings."""

from dataclasses import dataclass

import numpy as np
import pandas as pd

from tracking.calibration.bundle_adjustment import Z_95
from tracking.formats.rig_json import lens_to_data
from tracking.geometry.arrays import Array
from tracking.geometry.control_points import lens_terms
from tracking.geometry.lens import Lens

COVERAGE_CELLS = 8, 6

# Assumptions.
LEAST_TILT = 10.0  # degrees between the two most different boards
ENOUGH = {"views": 10, "coverage": 0.5, "focal": 0.01, "rms": 1.0}


@dataclass(frozen=True, eq=False)
class LensFit:
    """A calibrated lens and the evidence for it.

    Attributes:
        covariance: Of the lens's `terms`; zero for those that were held at 0.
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
        return rms_length(np.array(list(self.misses.values())))

    @property
    def view_errors(self) -> dict[str, float]:
        return {name: rms_length(misses) for name, misses in self.misses.items()}

    @property
    def median_error(self) -> float:
        """The median of `view_errors`, px."""
        return float(np.median(list(self.view_errors.values())))

    @property
    def coverage(self) -> float:
        """The share of a grid of cells over the image that hold a corner."""
        x, y = np.concatenate(list(self.corners.values())).T
        extent = [[0, self.lens.width], [0, self.lens.height]]
        return float(np.mean(np.histogram2d(x, y, COVERAGE_CELLS, extent)[0] > 0))

    def estimates(self) -> pd.DataFrame:
        """Each term of the model, its value, and the half-width of its 95% interval."""
        spread = Z_95 * np.sqrt(np.diag(self.covariance))
        table = {"term": self.lens.terms, "value": lens_terms(self.lens), "interval": spread}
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
            "warnings": self.warnings,
            "covariance": self.covariance.tolist(),
        }

    @property
    def warnings(self) -> list[str]:
        """What the user should know before relying on the lens."""
        focal = Z_95 * np.sqrt(self.covariance[0, 0]) / self.lens.K[0, 0]
        checks = {
            f"Only {len(self.corners)} views were used, which is too few to rely on. Take 15 to "
            "25.": len(self.corners) < ENOUGH["views"],
            f"The boards are nearly parallel (within {self.tilt:.0f}°), which cannot fix the focal "
            "length and centre. Tilt the board by up to 45°.": self.tilt < LEAST_TILT,
            f"The focal length is known only to ±{focal:.1%}. Add views with the board near and "
            "tilted.": focal > ENOUGH["focal"],
            f"The corners cover {self.coverage:.0%} of the image, and elsewhere distortion is a "
            "guess. Add views at the edges.": self.coverage < ENOUGH["coverage"],
            "The lens model folds back before the image's corners, so no rays start there. Add "
            "views at the corners.": not fills_image(self.lens),
            f"The error of {self.rms:.1f} px is high. Look for blur, a bent board, autofocus, or "
            "photos from another camera.": self.rms > ENOUGH["rms"],
        }
        return [message for message, applies in checks.items() if applies]


def fills_image(lens: Lens) -> bool:
    """Whether every corner of the image has a ray."""
    corners = np.array([[0, 0], [0, 1], [1, 0], [1, 1]]) * [lens.width - 1, lens.height - 1]
    return bool(np.isfinite(lens.unproject(corners)).all())


def rms_length(misses: Array) -> float:
    """Of the lengths of (..., 2) vectors; infinite if all are NaN."""
    seen = misses[np.isfinite(misses)]
    return float(np.sqrt(2 * np.mean(seen**2))) if len(seen) else np.inf
