"""The table of methods. Adding one is one function that describes a photo, and one line here."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import partial
from pathlib import Path

import numpy as np

from tracking.errors import ShoalError, suggest
from tracking.reid.cache import fingerprint
from tracking.reid.crops import aligned_crop
from tracking.reid.elf import elf
from tracking.reid.features import Describe, Features, Matcher
from tracking.reid.index import IndexMatcher, describe_for_index
from tracking.reid.learned import load_superpoint, load_xfeat
from tracking.reid.lomo import lomo
from tracking.reid.pairwise import PairwiseMatcher
from tracking.reid.sift_orb import describe_orb, describe_rootsift, describe_sift


@dataclass(frozen=True)
class Method:
    """A way to tell which photos show the same animal.

    Attributes:
        key: Tells its entries in the cache from those of other methods and weights.
        matcher: None for whole-animal descriptors, which a metric compares.
        threshold: The score from which the answer is yes; None if no value suits all animals.
        diffuse: Whether a folder's ranking of its own photos is re-ranked.
    """

    key: str
    describe: Describe
    matcher: Callable[[list[Features]], Matcher] | None = None
    threshold: float | None = None
    diffuse: bool = False


def _whole_animal(
    descriptor: Callable[[np.ndarray], np.ndarray], image: np.ndarray, mask: np.ndarray | None
) -> Features:
    return Features(descriptor(aligned_crop(image, mask))[None])


# The thresholds of the default and RootSIFT give a precision of about 0.98 on the benchmarks.
# SuperPoint's is its paper's, and the others are assumptions.
METHODS: dict[str, Callable[..., Method]] = {
    "default": lambda: Method("default", describe_for_index, IndexMatcher, 1.0, diffuse=True),
    "rootsift": lambda: Method("rootsift", describe_rootsift, PairwiseMatcher, 50),
    "sift": lambda: Method("sift", describe_sift, PairwiseMatcher, 50),
    "orb": lambda: Method("orb", describe_orb, partial(PairwiseMatcher, binary=True), 60),
    "xfeat": lambda: Method("xfeat", load_xfeat(), PairwiseMatcher, 40),
    "superpoint": lambda weights: Method(
        describe=load_superpoint(weights),
        key=f"superpoint-{fingerprint(weights)}",
        matcher=PairwiseMatcher,
        threshold=25,
    ),
    "elf": lambda: Method("elf", partial(_whole_animal, elf)),
    "lomo": lambda: Method("lomo", partial(_whole_animal, lomo)),
}


def choose_method(name: str, weights: Path | None = None) -> Method:
    """The method of this name. `weights` is SuperPoint's file, which no other method takes."""
    if name not in METHODS:
        raise ShoalError(f"There is no method '{name}'. {suggest(name, METHODS)}")
    if name == "superpoint" and weights is None:
        raise ShoalError(
            "SuperPoint's weights do not come with Shoal. Pass --weights superpoint_v1.pth."
        )
    if name != "superpoint" and weights is not None:
        raise ShoalError(f"The method '{name}' takes no weights. Leave out --weights.")
    return METHODS[name](weights) if weights else METHODS[name]()
