"""3D-ZeF's Oracle: the best that a tracker can do without handling occlusions."""

import pandas as pd

from tracking.tables import Tracks

_KEY = ["frame", "id"]


def oracle(truth: Tracks) -> Tracks:
    """The truth, less each fish in the frames where any camera sees it occluded."""
    flagged = [view.loc[view["occluded"] == 1, _KEY] for view in truth.views.values()]
    hidden = pd.MultiIndex.from_frame(pd.concat(flagged))

    def unoccluded(table: pd.DataFrame) -> pd.DataFrame:
        return table[~pd.MultiIndex.from_frame(table[_KEY]).isin(hidden)]

    world = None if truth.world is None else unoccluded(truth.world)
    return Tracks(world, {name: unoccluded(view) for name, view in truth.views.items()})
