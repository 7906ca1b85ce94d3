"""What all parts of a scene share."""

from typing import Annotated

from pydantic import BaseModel, ConfigDict, Field, StringConstraints

MAX_DISTANCE = 100_000.0
"""No length or coordinate exceeds a kilometre."""


class SceneModel(BaseModel):
    """A table of a scene file. The text under each field is its entry in the reference."""

    model_config = ConfigDict(
        extra="forbid", frozen=True, allow_inf_nan=False, use_attribute_docstrings=True
    )


Positive = Annotated[float, Field(gt=0, le=MAX_DISTANCE)]
NonNegative = Annotated[float, Field(ge=0, le=MAX_DISTANCE)]
Coordinate = Annotated[float, Field(ge=-MAX_DISTANCE, le=MAX_DISTANCE)]
Fraction = Annotated[float, Field(ge=0, le=1)]
Point = tuple[Coordinate, Coordinate, Coordinate]
Colour = tuple[Fraction, Fraction, Fraction]
"""Red, green and blue as a screen shows them, from 0 to 1."""
Name = Annotated[str, StringConstraints(pattern=r"^\w[\w-]{0,63}$")]
"""Safe as part of a file name."""
