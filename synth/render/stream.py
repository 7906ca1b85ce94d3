"""A scene as a stream of frames with their truth."""

from collections import deque
from collections.abc import Iterator, Sequence
from concurrent.futures import Future, ThreadPoolExecutor
from dataclasses import dataclass, replace

import numpy as np

from synth.behaviour.simulation import swim
from synth.bodies.body import Body
from synth.bodies.individuals import make_individuals
from synth.render.camera_frame import render_view
from synth.render.frame import Frame, View, check_maps
from synth.render.prepared_scene import PreparedScene
from synth.render.subjects import Cast, Subject, still_subject
from synth.render.timeline import StepRange, Timeline
from synth.scene.backdrops import with_drawn_backdrop
from synth.scene.cameras import fit_to_rig
from synth.scene.scene import Scene
from synth.streams import random_stream
from tracking.errors import ShoalError
from tracking.formats.footage import Footage, open_footage
from tracking.kernels import available_cores

_MOST_THREADS = 8  # each holds a frame, and beyond this the interpreter's lock limits the gain
_LONGEST_DROP = 30  # frames
_KEPT_MEMORY = 31 << 20  # bytes; just under the largest block that glibc adapts to


def render_frames(
    scene: Scene,
    *,
    images: bool = True,
    maps: Sequence[str] = (),
    stride: int = 1,
    burst: int = 1,
    threads: int | None = None,
) -> Iterator[Frame]:
    """Simulate and render a scene, touching no disk. The result does not depend on `threads`.

    Args:
        images: False gives the same labels without the pictures, faster.
        maps: Per-pixel truth to add, out of "ids", "depth", "flow" and "uv".
        stride: Yield only frames 1, 1 + stride, and so on.
        burst: How many frames in a row to yield from each of those on.
        threads: How many render at once; by default one per core.
    """
    return render_individuals(
        scene,
        make_individuals(scene),
        images=images,
        maps=maps,
        stride=stride,
        burst=burst,
        threads=threads,
    )


def render_individuals(
    scene: Scene,
    cast: list[Body],
    *,
    images: bool,
    maps: Sequence[str],
    stride: int = 1,
    burst: int = 1,
    threads: int | None,
) -> Iterator[Frame]:
    """As `render_frames`, for a caller that has made the scene's cast already."""
    for name, number in {"stride": stride, "burst": burst, "threads": threads}.items():
        if number is not None and number < 1:
            raise ShoalError(f"{name} is {number}. Give 1 or more.")
    check_maps(maps)
    scene = with_drawn_backdrop(fit_to_rig(scene))
    film = _FrameRenderer(PreparedScene(scene), Cast(cast), images, tuple(maps))
    footage = open_footage(scene.sea.footage) if scene.sea and scene.sea.footage else None
    timeline = Timeline(swim(scene, cast))
    numbers = (number for number in range(1, scene.frames + 1) if (number - 1) % stride < burst)
    start = scene.sea.footage_start if scene.sea else 1
    pictures = _looped(footage, start, stride, burst) if footage else None
    threads = threads or min(available_cores(), _MOST_THREADS)
    return _frames(film, timeline, numbers, pictures, threads)


@dataclass(frozen=True, eq=False)
class _FrameRenderer:
    """Renders frames from clips of the simulation, in any order and on any thread."""

    stage: PreparedScene
    cast: Cast
    images: bool
    maps: tuple[str, ...]

    def recorded(self, camera: str, number: int) -> int:
        """The frame that a camera shows as frame `number`: an earlier one if it was dropped."""
        scene = self.stage.scene
        while (
            scene.sensor.dropped_frames
            and number % _LONGEST_DROP != 1
            and random_stream(scene.seed, "drops", camera, number).random()
            < scene.sensor.dropped_frames
        ):
            number -= 1
        return number

    def time(self, camera: str, number: int) -> float:
        """The middle of the exposure of the middle row of a camera's frame, s."""
        scene = self.stage.scene
        settings = scene.cameras.get(camera)
        return (number - 1) / scene.fps + (settings.time_offset / 1000 if settings else 0.0)

    def span(self, number: int) -> tuple[float, float]:
        """The first and last instant that any camera's frame `number` depends on."""
        scene = self.stage.scene
        times = [self.time(name, self.recorded(name, number)) for name in self.stage.cameras]
        times.append((number - 1) / scene.fps)
        reach = (scene.sensor.exposure + scene.sensor.rolling_shutter) / 2000
        return min(times) - reach, max(times) + reach + ("flow" in self.maps) / scene.fps

    def frame(self, number: int, clip: StepRange, picture: np.ndarray | None) -> Frame:
        time = (number - 1) / self.stage.scene.fps
        poses = clip.at(time)
        present = np.flatnonzero(poses.present)
        views, posed = {}, {}
        for camera in self.stage.cameras:
            shot = self.recorded(camera, number)
            # Cameras that expose at one instant see the same poses.
            key = camera if self.stage.scene.sensor.rolling_shutter else self.time(camera, shot)
            if key not in posed:
                posed[key] = self._subjects(camera, clip, self.time(camera, shot))
            views[camera] = self._view(camera, number, shot, posed[key], picture)
        heads = self.cast.heads(present, poses)
        return Frame(number, time, present + 1, heads, poses.spine[present], views)

    def _view(
        self,
        camera: str,
        number: int,
        shot: int,
        subjects: list[Subject],
        picture: np.ndarray | None,
    ) -> View:
        view = render_view(
            self.stage,
            camera,
            subjects,
            time=self.time(camera, shot),
            shot=shot,
            images=self.images,
            maps=self.maps,
            picture=picture,
        )
        return view if shot == number else replace(view, dropped=True)

    def _subjects(self, camera: str, clip: StepRange, time: float) -> list[Subject]:
        scene = self.stage.scene
        half = scene.sensor.exposure / 2000
        gap = 1 / scene.fps if "flow" in self.maps else 0.0
        subjects = []
        for instant, rows in self._instants(camera, clip, time):
            now = clip.at(instant)
            ending, following = (
                clip.at(instant + later) if later else None for later in (half, gap)
            )
            subjects += self.cast.subjects(rows, now, ending, following)
        for weed in self.stage.scenery.weeds if self.stage.scenery else []:
            moved = weed.at(time + gap).vertices if gap else None
            subjects.append(replace(still_subject(weed.at(time)), following=moved))
        return subjects

    def _instants(
        self, camera: str, clip: StepRange, time: float
    ) -> list[tuple[float, np.ndarray]]:
        """When the animals are exposed: under a rolling shutter, each when its head's row is."""
        poses, readout = clip.at(time), self.stage.scene.sensor.rolling_shutter / 1000
        present = np.flatnonzero(poses.present)
        if not readout:
            return [(time, present)]
        eye = self.stage.camera(camera, time)
        down = np.nan_to_num(eye.project(poses.spine[:, 1])[:, 1] / eye.lens.height).clip(0, 1)
        return [(time + readout * (down[i] - 0.5), np.array([i])) for i in present]


def _frames(
    film: _FrameRenderer,
    timeline: Timeline,
    numbers: Iterator[int],
    pictures: Iterator[np.ndarray] | None,
    threads: int,
) -> Iterator[Frame]:
    stage = film.stage
    if threads == 1:
        # Once glibc has freed a block this large, it keeps smaller ones for reuse. Otherwise the
        # main thread hands each frame's arrays back to the system, which must clear them again.
        np.empty(_KEPT_MEMORY, np.uint8)
    pool = ThreadPoolExecutor(threads)
    pending: deque[Future[Frame]] = deque()
    try:
        if pictures is None:
            list(pool.map(stage.still, [name for name in stage.cameras if not stage.moves(name)]))
        for number in numbers:
            clip = timeline.clip(*film.span(number))
            picture = next(pictures) if pictures else None
            if threads == 1:
                yield film.frame(number, clip, picture)
                continue
            pending.append(pool.submit(film.frame, number, clip, picture))
            if len(pending) > threads:
                yield pending.popleft().result()
        while pending:
            yield pending.popleft().result()
    finally:
        pool.shutdown(cancel_futures=True)


def _looped(footage: Footage, start: int, stride: int, burst: int) -> Iterator[np.ndarray]:
    """The pictures of a user's footage that are shown, from frame `start` on and in a loop."""
    seen, first = 0, 1 + (start - 1) % footage.count
    rest = (picture for _, picture in footage.pick(range(first, footage.count + 1)))
    pictures = rest if first > 1 else footage.frames()
    while True:
        for picture in pictures:
            if seen % stride < burst:
                yield picture
            seen += 1
        pictures = footage.frames()
