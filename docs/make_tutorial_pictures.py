"""Draw the tutorial's pictures: python docs/make_tutorial_pictures.py FOLDER

FOLDER is the one in which the tutorial's commands were run.
"""

import sys
from pathlib import Path

import cv2
import numpy as np

import shoal
from tracking.formats.images import read_image, resized, write_image
from tracking.reports.drawing import TrackOverlay

IMAGES = Path(__file__).parent / "images"
FRAME = 90
TANK_COLUMNS = {"top": slice(200, 810), "front": slice(90, 920)}
WIDTH = 1000


def save(name: str, picture: np.ndarray) -> None:
    size = WIDTH, round(picture.shape[0] * WIDTH / picture.shape[1])
    write_image(IMAGES / f"tutorial-{name}.jpg", resized(picture, size), 85)


def with_boxes(file: Path) -> np.ndarray:
    """A picture of a YOLO export, with the boxes of its label file."""
    image = read_image(file).copy()
    labels = file.parents[2] / "labels" / file.parent.name / f"{file.stem}.txt"
    for line in labels.read_text(encoding="utf-8").splitlines():
        centre, size = np.array(line.split()[1:], float).reshape(2, 2) * image.shape[1::-1]
        corners = np.round([centre - size / 2, centre + size / 2]).astype(int).tolist()
        cv2.rectangle(image, *corners, (255, 220, 0), 1)
    return image


def main(folder: Path) -> None:
    clip, tracks = shoal.Sequence.open(folder / "clip"), shoal.read_tracks(folder / "result")
    plain, tracked = [], []
    for camera, columns in TANK_COLUMNS.items():
        ((_, image),) = clip.footage[camera].pick([FRAME])
        plain.append(image[:, columns])
        tracked.append(
            TrackOverlay(tracks.views[camera], trail=45).draw(image.copy(), FRAME)[:, columns]
        )
    save("clip", np.hstack(plain))
    save("tracks", np.hstack(tracked))
    world = list(map(with_boxes, sorted(folder.glob("world-yolo/images/*/*-000001.jpg"))))
    save("world", np.vstack([np.hstack(world[:2]), np.hstack(world[2:])]))


if __name__ == "__main__":
    main(Path(sys.argv[1]))
