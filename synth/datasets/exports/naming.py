"""Names of sequences and ids of images, which the exports of truth and of results agree on.

An export of one dataset, or one lone sequence, numbers the images of each split from 1. An export
of several starts each sequence at a number taken from its scene's digest, so that the ids depend
neither on the order of the datasets nor on which others are there.
"""

import re
from collections import Counter
from collections.abc import Iterable

from tracking.provenance import Provenance

_ID_DIGITS = 13  # hexadecimal: 52 bits, which JSON readers hold exactly
_TAG_DIGITS = 8


class Naming:
    """The names and ids in an export of `sequences`. One of each dataset's is enough."""

    def __init__(self, sequences: Iterable[Provenance]) -> None:
        sequences = list(sequences)
        self.merged = len({each.dataset or each.digest for each in sequences}) > 1
        lone = {each.digest: each.sequence for each in sequences if each.dataset is None}
        self._uses = Counter(safe_name(name).casefold() for name in lone.values())

    def sequence(self, origin: Provenance) -> str:
        """A sequence's name: its folder's, with a digest where another could have the same."""
        name = safe_name(origin.sequence)
        shared = self.merged if origin.dataset else self._uses[name.casefold()] > 1
        return _with_digest(origin) if shared else name

    def pictures(self, origin: Provenance) -> str:
        """Its name among training pictures, which may be mixed with those of another export."""
        return _with_digest(origin) if origin.dataset else self.sequence(origin)

    def images_before(self, origin: Provenance) -> int:
        """What to add to a frame's number to get the id of its image."""
        start = int(origin.digest[:_ID_DIGITS], 16) if self.merged else origin.images_before
        return start + origin.cameras.index(origin.camera) * origin.frames


def safe_name(text: str) -> str:
    return re.sub(r"[^\w-]+", "_", text).strip("_-")[:80] or "sequence"


def clip_name(sequence: str, camera: str, cameras: int) -> str:
    """What one of a sequence's `cameras` is called."""
    return sequence if cameras == 1 else f"{sequence}-{safe_name(camera)}"


def _with_digest(origin: Provenance) -> str:
    return f"{safe_name(origin.sequence)}-{origin.digest[:_TAG_DIGITS]}"
