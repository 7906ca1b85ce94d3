"""ByteTrack, OC-SORT or SORT from the `trackers` package, for `shoal stress` or `benchmark`.

It needs nothing of Shoal. `trackers` brings the GUI build of OpenCV, so give it an environment
of its own:

    python -m venv peers && peers/bin/pip install trackers
    shoal stress zebrafish-tank --out sweep \\
        --tracker "bytetrack=peers/bin/python examples/box_trackers.py bytetrack" \\
        --tracker "sort=peers/bin/python examples/box_trackers.py sort"

The sweep adds two arguments: a MOTChallenge folder, and the result file to write.
"""

import configparser
import sys
from pathlib import Path

import numpy as np
import supervision as sv
from trackers import ByteTrackTracker, OCSORTTracker, SORTTracker

TRACKERS = {"bytetrack": ByteTrackTracker, "oc-sort": OCSORTTracker, "sort": SORTTracker}


def main(name, folder, output):
    info = configparser.ConfigParser()
    info.read(Path(folder, "seqinfo.ini"), encoding="utf-8")
    lines = Path(folder, "det", "det.txt").read_text().split()
    rows = np.array([line.split(",") for line in lines], float).reshape(-1, 10)
    tracker = TRACKERS[name](frame_rate=info.getfloat("Sequence", "frameRate"))
    with Path(output).open("w") as result:
        for frame in range(1, info.getint("Sequence", "seqLength") + 1):
            now = rows[rows[:, 0] == frame]
            corners = np.hstack([now[:, 2:4], now[:, 2:4] + now[:, 4:6]])
            found = tracker.update(sv.Detections(corners, confidence=now[:, 6]))
            for (left, top, right, bottom), number in zip(
                found.xyxy, found.tracker_id, strict=True
            ):
                if number >= 0:  # -1 is a track that is not confirmed yet
                    box = f"{left:.2f},{top:.2f},{right - left:.2f},{bottom - top:.2f}"
                    result.write(f"{frame},{number + 1},{box},1,-1,-1,-1\n")


if __name__ == "__main__":
    main(*sys.argv[1:])
