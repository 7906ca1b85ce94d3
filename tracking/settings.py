"""The settings of detection and tracking that a user may change, validated with pydantic.

Times are in seconds, speeds in body lengths a second, and areas in the frame's pixels.
"""

from collections.abc import Callable, Mapping
from typing import Any

import numpy as np
from pydantic import BaseModel, ConfigDict, Field, ValidationError, model_validator

from tracking.errors import ShoalError, suggest

LOW_CONFIDENCE, HIGH_CONFIDENCE = 0.25, 0.72
"""The hysteresis thresholds of the shipped network, to which the trackers' odds are also fitted."""
BURST_SPEED = 10.0
"""The speed for which the gates of detectors and trackers are stated (an assumption)."""


class Settings(BaseModel):
    """What to change when the defaults do not suit a recording. None leaves a value to Shoal.

    They apply to Shoal's own detectors and to the default tracker. The baselines keep
    their published values.
    """

    model_config = ConfigDict(frozen=True, allow_inf_nan=False, use_attribute_docstrings=True)

    min_contrast: float | None = Field(default=None, gt=0, lt=1)
    """The share of the background's brightness by which a fish must differ from it. Lower it if
    faint fish are missed among plain ones; raise it if shadows or reflections are tracked."""
    min_area: float | None = Field(default=None, ge=1, le=1e8)
    """The area of the smallest fish, px²: of its blob, or for the learned detector of its box.
    Lower it if fry are missed among adults; raise it if bubbles or food are tracked."""
    background_time_constant: float | None = Field(default=None, ge=1, le=1e6)
    """Seconds in which the background model takes up a change: by default 10 for the classical
    detector and 20 for the learned. Lower it if silt or shifted objects are tracked."""
    low_confidence: float | None = Field(default=None, gt=0, lt=1)
    """Detections below this confidence are ignored. By default the learned detector takes 0.25,
    and the tracker weighs all that it is given."""
    high_confidence: float | None = Field(default=None, gt=0, lt=1)
    """Detections from this confidence on are taken to be fish; weaker ones mainly continue a track.
    By default 0.72. Lower it if fish are missed; raise it if false tracks appear."""
    burst_speed: float = Field(default=BURST_SPEED, ge=1, le=1000)
    """How fast a startled fish swims, in body lengths a second. The distance at which detections
    are still linked grows in proportion. Raise it if tracks break when fish dart."""
    max_gap: float = Field(default=2.0, ge=0, le=60)
    """Seconds for which a fish may go unseen and have its positions interpolated. After a longer
    gap it gets a new id, unless the number of fish is known."""
    min_duration: float | None = Field(default=None, ge=0, le=3600)
    """Seconds for which a fish must be detected to get a track, unless the number of fish is given.
    In 3D two cameras must see it for that long, by default 0.25 s. Raise it to drop debris."""
    use_appearance: bool = True
    """Whether the fish's size, colour and pattern help to keep identities. Turn it off for speed
    and smaller files, or if the light changes a fish more than fish differ."""
    drop_mirror_images: bool = True
    """Whether a single camera's detections are left out where a floor, wall or surface that is seen
    edge on mirrors the fish."""
    estimate_count: bool = True
    """Whether a single camera's broken tracks are joined, as if the number of fish were given, when
    that number is steady and none leaves the picture."""
    beam_width: int = Field(default=300, ge=1, le=3000)
    """Hypotheses that the 3D tracker keeps, and four times as many when it uses appearance. More
    may resolve dense crossings better; time and memory grow in proportion."""
    max_offset: float | None = Field(default=None, ge=0, le=1e6)
    """The largest time offset between cameras that is searched for, in seconds; by default any."""

    @model_validator(mode="wrap")
    @classmethod
    def _checked(cls, given: Any, validate: Callable[[Any], "Settings"]) -> "Settings":
        if isinstance(given, Settings):
            return given
        if not isinstance(given, Mapping):
            raise ShoalError(f"The settings are {given!r:.60}. Give a dict of values by name.")
        for key in map(str, given):
            if key not in cls.model_fields:
                raise ShoalError(f"There is no setting '{key}'. {suggest(key, cls.model_fields)}")
        defaults = [key for key, value in given.items() if str(value).lower() in ("none", "auto")]
        try:
            settings = validate({key: given[key] for key in given if key not in defaults})
        except ValidationError as error:
            first = error.errors()[0]
            remedy = first["msg"].partition(", unable")[0].replace("Input", "It")
            name, value = first["loc"][0], first["input"]
            raise ShoalError(f"The setting {name} is {value!r:.60}. {remedy}.") from None
        if (settings.low_confidence or 0) >= (settings.high_confidence or 1):
            raise ShoalError("low_confidence is not below high_confidence. Lower it.")
        return settings


def gate_factor(settings: Settings) -> float:
    """The factor on every gate, which `burst_speed` sets."""
    return settings.burst_speed / BURST_SPEED


def confidence_range(settings: Settings) -> tuple[float, float]:
    """The low and the high confidence. One that is not set keeps clear of the other."""
    high = settings.high_confidence or max(
        HIGH_CONFIDENCE, (1 + (settings.low_confidence or 0)) / 2
    )
    return settings.low_confidence or LOW_CONFIDENCE * min(high / HIGH_CONFIDENCE, 1), high


def rescaled(settings: Settings, confidence: np.ndarray, *, inverse: bool = False) -> np.ndarray:
    """Confidences from 0 to 1, mapped so that `confidence_range` falls on the default one."""
    own, usual = (0, *confidence_range(settings), 1), (0, LOW_CONFIDENCE, HIGH_CONFIDENCE, 1)
    return np.interp(confidence, *((usual, own) if inverse else (own, usual)))


def load_settings(given: Settings | Mapping[str, Any] | None) -> Settings:
    """Validate settings. Values may be the text of `--set KEY=VALUE`; "auto" means the default."""
    return Settings.model_validate({} if given is None else given)
