"""Speed and memory of `shoal track` on video, beside decoding the same files to colour frames.

Usage: python benchmarks/video_speed.py [FISH]

A short rendered clip is played forward and backward to make recordings of two lengths. Their
difference gives the speed once start-up, background sampling and report are paid for.
"""

import os
import subprocess
import sys
import tempfile
import time
from pathlib import Path

import av

from synth.datasets.generate import generate
from synth.scene.loading import load_scene
from tracking.formats.video import VideoWriter

CLIP, ROUNDS = 84, (2, 10)
DECODE = """
import sys, av
for path in sys.argv[1:]:
    with av.open(path) as video:
        video.streams.video[0].thread_type = "AUTO"
        for frame in video.decode(video=0):
            frame.to_ndarray(format="rgb24")
"""


def repeat(source: Path, target: Path, times: int) -> None:
    """Copy a video's packets several times over."""
    with av.open(str(target), "w") as out:
        stream, offset = None, 0
        for _ in range(times):
            with av.open(str(source)) as video:
                stream = stream or out.add_stream_from_template(video.streams.video[0])
                for packet in video.demux(video=0):
                    if packet.size:
                        packet.pts, packet.dts = packet.pts + offset, packet.dts + offset
                        packet.stream = stream
                        out.mux(packet)
                offset += video.streams.video[0].duration


def run(*command: object) -> tuple[float, float, float]:
    """Seconds on the clock, seconds of CPU and peak megabytes of a command."""
    start = time.perf_counter()
    process = subprocess.Popen(map(str, command), stdout=subprocess.PIPE, stderr=subprocess.STDOUT)
    output = process.stdout.read()
    _, status, usage = os.wait4(process.pid, 0)
    if status:
        sys.exit(output.decode())
    return time.perf_counter() - start, usage.ru_utime + usage.ru_stime, usage.ru_maxrss / 1024


def prepare(folder: Path, fish: int) -> None:
    scene = load_scene("zebrafish-tank", {"fish.count": fish, "frames": CLIP}, seed=3001)
    for name, footage in generate(scene, folder / "clip").footage.items():
        frames = list(footage.frames())
        with VideoWriter(folder / "loop.mp4", footage.size, scene.fps, scene.sensor.quality) as out:
            for frame in frames + frames[::-1]:
                out.write(frame)
        for times in ROUNDS:
            repeat(folder / "loop.mp4", folder / f"{name}{times}.mp4", times)


def main(fish: int) -> None:
    with tempfile.TemporaryDirectory() as name:
        folder, figures = Path(name), {}
        run(sys.executable, __file__, fish, folder)  # children would inherit its peak memory
        for times in (ROUNDS[0], *ROUNDS):  # the first run compiles
            videos = {camera: folder / f"{camera}{times}.mp4" for camera in ("top", "front")}
            track = [Path(sys.executable).with_name("shoal"), "track", "--fish", fish, "--rig"]
            track += [folder / "clip", *(f"{camera}={path}" for camera, path in videos.items())]
            ours = run(*track, "--out", folder / "result", "--overwrite")
            rows = (folder / "result" / "tracks_3d.csv").read_text().count("\n")
            assert rows > 0.9 * fish * 2 * CLIP * times, "the fish were not tracked"
            figures[2 * CLIP * times] = run(sys.executable, "-c", DECODE, *videos.values()), ours
    for frames, (decoding, ours) in figures.items():
        print(
            f"{frames} frames: decoding {decoding[0]:.1f} s ({decoding[1]:.1f} s of CPU), tracking "
            f"{ours[0]:.1f} s ({ours[1]:.1f} s of CPU, {ours[2]:.0f} MB): "
            f"{decoding[0] / ours[0]:.2f} of the speed"
        )
    short, long = figures.values()
    clock, cpu = ((long[0][k] - short[0][k]) / (long[1][k] - short[1][k]) for k in (0, 1))
    print(f"each further frame: {clock:.2f} of the speed of decoding ({cpu:.2f} by CPU time)")


if __name__ == "__main__":
    if len(sys.argv) > 2:
        prepare(Path(sys.argv[2]), int(sys.argv[1]))
    else:
        main(int(sys.argv[1]) if len(sys.argv) > 1 else 5)
