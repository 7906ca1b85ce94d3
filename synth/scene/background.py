"""The scene keys of a picture that stands in for all that a camera sees but the animals."""

from pathlib import Path
from typing import Annotated

from pydantic import Field

from synth.scene.base import SceneModel


class Background(SceneModel):
    """A real picture of one camera's empty view, in a tank or in the sea."""

    picture: Path
    """Shown behind the animals, stretched to the camera's size. They fade into its colours."""
    cover: Path | None = None
    """A mask that is white where the picture hides the animals."""
    gain: Annotated[float, Field(gt=0, le=100)] = 1.0
    """Factor on the animals' light in this camera."""
