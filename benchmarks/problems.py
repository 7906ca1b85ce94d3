"""Whether `shoal track` names what is wrong with a recording, and stays quiet about clean ones.

    python benchmarks/problems.py FOLDER [faults] [clean] [real]

Recordings are rendered into FOLDER and kept. `real` needs SHOAL_DATA. Each row ends with its
seconds of CPU.
"""

import os
import sys
import time
import warnings
from pathlib import Path

import av
import cv2
import numpy as np

import shoal
from tracking.errors import collected_warnings

PRESETS = [
    *("zebrafish-tank", "backlit-bowl", "cube-90fps", "shallow-top", "side-slab"),
    *("stereo-above", "brackish", "brackish-mot", "random-tank", "random-turbid"),
]
REAL = {  # the fish, and the rate where the files state none
    "idtrackerai-zebrafish/test_A.avi": (8, None),
    "fasttrack-zebrafish/frames": (14, 25),
    **{f"fishpy-3cam/cam-{number}.mp4": (None, None) for number in (1, 2, 3)},
    "limfjord-turbid/fish_test1.mp4": (None, None),
    "limfjord-turbid/crab_test.mp4": (None, None),
    "strangers/zebrafish-side.mp4": (5, None),
    "strangers/zebrafish-phone.mp4": (1, None),
    "strangers/larva-close.mp4": (1, None),
    "strangers/bream-clip/images": (None, 25),
    "strangers/trevally-clip/images": (None, 25),
}
ZEF_FISH = {"01": 2, "02": 5, "05": 1, "06": 2, "07": 5, "08": 10}
FRAMES, FISH, KNOCK_FRAME = 1200, 5, 84
CLEAN_SIDE, CLEAN_SECONDS = 640, 2.5  # px at most; long enough for synchrony to be judged


def rendered(folder, preset, seed, overrides):
    if not folder.exists():
        shoal.generate(shoal.load_scene(preset, overrides, seed=seed), folder)
    return shoal.Sequence.open(folder)


def tracked(inputs, **arguments):
    """The tracks, and the problems as text."""
    start = time.process_time()
    with collected_warnings() as issued:
        tracks = shoal.track(inputs, **arguments)
    problems = [
        f"{each.code} {each.camera or ''} {each.frame or ''}" for each in issued if each.code
    ]
    text = "; ".join(map(str.strip, problems)) or "no problem"
    return tracks, f"{text} ({time.process_time() - start:.0f} s)"


def copy_video(source, target, numbers, change=lambda number, image: image):
    """Keep the frames `numbers` of a video at 60 frames a second, each at its own time."""
    with av.open(source) as reading, av.open(target, "w") as writing:
        stream = writing.add_stream("libx264", 60, {"crf": "14", "preset": "veryfast"})
        stream.width, stream.height = (first := reading.streams.video[0]).width, first.height
        for number, frame in enumerate(reading.decode(first), start=1):
            if number in numbers:
                image = change(number, frame.to_ndarray(format="rgb24"))
                copy = av.VideoFrame.from_ndarray(image, "rgb24")
                copy.pts = number - min(numbers)
                writing.mux(stream.encode(copy))
            if number == max(numbers):
                break
        writing.mux(stream.encode())
    return target


def faults(folder):
    small = {f"cameras.{name}.size": [676, 380] for name in ("top", "front")}
    overrides = small | {"frames": FRAMES, "fish.count": FISH, "sensor.blur": 0.6}
    sequence = rendered(folder / "long", "zebrafish-tank", 3, overrides)
    truth = sequence.truth().world

    def report(title, scored, **kept):
        videos = [
            f"{n}={copy_video(sequence.footage[n].path, folder / f'{n}.mp4', *how)}"
            for n, how in kept.items()
        ]
        tracks, problems = tracked(videos, rig=sequence.rig, fish=FISH)
        true = shoal.Tracks(truth[truth["frame"].isin(scored)])
        idf1 = shoal.evaluate(true, shoal.Tracks(tracks.world))["3d"]["IDF1"]
        print(f"{title}: IDF1 {idf1:.3f}, {problems}", flush=True)

    whole, half, short = range(1, FRAMES + 1), range(1, FRAMES // 2 + 1), range(1, 301)
    report("intact", half, top=[half], front=[half])
    rng = np.random.default_rng(0)
    for longest in (5, 20):
        kept = {}
        for name in sequence.cameras:
            starts = rng.integers(10, len(half) - 30, 6)
            lost = [range(at, at + rng.integers(2, longest + 1)) for at in starts]
            kept[name] = [set(half).difference(*lost)]
        report(f"6 bursts of 2 to {longest} lost frames in each camera", half, **kept)
    report("front starts 12 s late", whole[720:], top=[whole], front=[whole[720:]])
    report("no overlap", short, top=[short], front=[whole[900:]])
    short = short[:150]
    for name, camera in sequence.rig.cameras.items():
        for axis, turn in zip(("tilt", "pan", "roll"), np.radians(0.5) * np.eye(3), strict=True):
            warp = camera.lens.K @ cv2.Rodrigues(turn)[0] @ np.linalg.inv(camera.lens.K)

            def knock(number, image, warp=warp):
                if number < KNOCK_FRAME:
                    return image
                size = image.shape[1::-1]
                return cv2.warpPerspective(image, warp, size, borderMode=cv2.BORDER_REPLICATE)

            kept = {each: [short] for each in sequence.cameras} | {name: [short, knock]}
            report(f"{name}, half a degree of {axis} at frame {KNOCK_FRAME}", short, **kept)


def clean(folder):
    for seed in (1, 2):
        for preset in PRESETS:
            scene = shoal.load_scene(preset, seed=seed)
            overrides = {"frames": round(CLEAN_SECONDS * scene.fps)}
            for name, camera in scene.cameras.items():
                scale = min(1, CLEAN_SIDE / max(camera.size))
                overrides[f"cameras.{name}.size"] = [2 * round(scale * n / 2) for n in camera.size]
            sequence = rendered(folder / "clean" / f"{preset}-{seed}", preset, seed, overrides)
            fish = scene.fish.count if scene.tank and seed == 1 else None
            print(
                f"{preset}, seed {seed}, --fish {fish}: {tracked(sequence, fish=fish)[1]}",
                flush=True,
            )


def real(_):
    data = Path(os.environ["SHOAL_DATA"])
    for name, (fish, fps) in REAL.items():
        print(f"{name}: {tracked(data / name, fish=fish, fps=fps)[1]}", flush=True)
    for number, fish in ZEF_FISH.items():
        folder = data / "3d-zef" / f"ZebraFish-{number}"
        files = {n: folder / "det" / f"yolov4_cam{n[0].upper()}.csv" for n in ("top", "front")}
        print(f"{folder.name}: {tracked(folder, fish=fish, detections=files)[1]}", flush=True)


if __name__ == "__main__":
    warnings.simplefilter("ignore", shoal.ShoalWarning)
    for part in sys.argv[2:] or ["faults", "clean", "real"]:
        {"faults": faults, "clean": clean, "real": real}[part](Path(sys.argv[1]))
