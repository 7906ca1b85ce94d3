"""The parts of a still camera's view that stand in front of the fish, such as roots and bars."""

import cv2
import numpy as np

from synth.twin.cut_outs import CutOut

# Assumptions.
_CORE = 0.12  # share of a silhouette's width that is taken off its convex hull
_UNLIKE, _UNCHANGED = 25.0, 0.2  # grey levels between fish and view; the share of that which is nil
_PASSES = 3  # times that a place must have stayed the same within a fish
_SPECK = np.ones((3, 3), np.uint8)


def cover_mask(fish: list[CutOut], shape: tuple[int, ...]) -> np.ndarray:
    """The boolean pixels that stayed as they are whenever a fish of another colour was on them.

    Only what fish were seen to pass behind can be found.
    """
    hidden, shown = np.zeros((2, *shape[:2]), np.int32)
    for each in fish:
        hull = np.zeros(each.mask.shape, np.uint8)
        cv2.fillConvexPoly(hull, cv2.convexHull(cv2.findNonZero(each.mask.view(np.uint8))), 1)
        depth = cv2.distanceTransform(np.pad(hull, 1), cv2.DIST_L2, 3)[1:-1, 1:-1]
        expected = np.abs(each.behind - each.colour).mean(axis=2)
        telling = (depth > max(2 * _CORE * depth.max(), 2)) & (expected > _UNLIKE)
        same = cv2.absdiff(each.picture, each.behind).mean(axis=2) < _UNCHANGED * expected
        (left, top), (height, width) = each.corner, each.mask.shape
        place = np.s_[top : top + height, left : left + width]
        hidden[place] += telling & same
        shown[place] += telling & ~same
    cover = (hidden >= _PASSES) & (hidden >= 4 * shown)
    return cv2.morphologyEx(cover.view(np.uint8), cv2.MORPH_OPEN, _SPECK) > 0
