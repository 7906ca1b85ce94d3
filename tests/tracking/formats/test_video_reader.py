import re
import struct
from fractions import Fraction

import av
import numpy as np
import pytest

from tracking.errors import ShoalError, collected_warnings
from tracking.formats.footage import open_footage
from tracking.formats.images import write_image

pytestmark = pytest.mark.filterwarnings("ignore::tracking.errors.ShoalWarning")


def marked(number):
    """A bright bar whose right end is at x = number."""
    image = np.full((32, 64), 40, np.uint8)
    image[:, :number] = 200
    return image


def marks(footage):
    return [int((frame[8] > 120).sum()) for frame in footage.frames(grey=True)]


def write(path, numbers, codec="libx264", *, draw=marked, rate=25, start=0, change=None, **fields):
    """Frame `number` is drawn by `draw` and shown at its own time. `change` may alter packets."""
    with av.open(str(path), "w") as container:
        stream = container.add_stream(codec, rate=rate)
        height, width = draw(1).shape
        defaults = {"pix_fmt": "yuvj420p" if codec == "mjpeg" else "yuv420p", "thread_count": 1}
        for name, value in ({"width": width, "height": height} | defaults | fields).items():
            setattr(stream.codec_context, name, value)
        packets = []
        for number in numbers:
            image = draw(number)
            form = "gray" if image.dtype == np.uint8 else fields["pix_fmt"]
            frame = av.VideoFrame.from_ndarray(image, format=form)
            frame.pts, frame.time_base = start + number - 1, Fraction(1, rate)
            packets += stream.encode(frame)
        packets += stream.encode(None)
        container.mux([change(*each) for each in enumerate(packets, 1)] if change else packets)
    return path


def read(*paths):
    """The footage, its marks, and the code and frame of each problem."""
    with collected_warnings() as issued:
        footage = open_footage(*paths, camera="top")
        seen = marks(footage)
    assert all(warning.camera == "top" for warning in issued)
    return footage, seen, [(warning.code, warning.frame) for warning in issued if warning.code]


@pytest.mark.parametrize(
    ("name", "codec", "b_frames"),
    [
        ("a.mp4", "libx264", 3),
        ("a.mkv", "libx264", 3),
        ("a.ts", "libx264", 3),
        ("a.avi", "libx264", 0),
        ("a.avi", "mjpeg", 0),
        ("a.wmv", "wmv2", 0),
    ],
)
def test_frames_keep_their_numbers_across_gaps(tmp_path, name, codec, b_frames):
    kept = [*range(1, 8), *range(9, 20), *range(30, 51)]
    footage, seen, problems = read(write(tmp_path / name, kept, codec, max_b_frames=b_frames))
    assert (footage.count, footage.fps, footage.lost.tolist()) == (50, 25, [8, *range(20, 30)])
    assert seen == [max(k for k in kept if k <= number) for number in range(1, 51)]
    assert problems == [("frames-lost", 8)]
    assert len(list(footage.planes())) == 50 and len(list(footage.sample(99))) == len(kept)
    assert [(n, (rgb[16, :, 0] > 120).sum()) for n, rgb in footage.pick([25, 30])] == [
        (25, 19),
        (30, 30),
    ]


def test_the_gaps_are_named(tmp_path):
    with pytest.warns(match="6 frames: 8, 20 to 24"):
        open_footage(write(tmp_path / "a.mp4", [*range(1, 8), *range(9, 20), *range(25, 40)]))


@pytest.mark.parametrize("name", ["a.avi", "a.h264"])
def test_reordered_pictures_without_times_come_in_order(tmp_path, name):
    options = {"x264-params": "b-adapt=0:keyint=20:scenecut=0"}
    footage, seen, problems = read(write(tmp_path / name, range(1, 51), options=options))
    assert (footage.fps, seen, problems) == (25, list(range(1, 51)), [])


@pytest.mark.parametrize("broken", [1, 10, 30])
def test_a_frame_that_cannot_be_decoded_shifts_no_other(tmp_path, broken):
    def damage(number, packet):
        if number == broken:
            packet.update(bytes(packet.size))
        return packet

    path = write(tmp_path / "a.avi", range(1, 31), "mjpeg", change=damage)
    footage, seen, problems = read(path)
    assert seen == [n if n != broken else (n - 1 or 2) for n in range(1, 31)]
    assert (footage.lost.tolist(), problems) == ([broken], [("frames-lost", broken)])


@pytest.mark.parametrize("start", [0, 25 * 3600])
def test_a_clock_that_jumps_is_made_to_run_on(tmp_path, start):
    first = write(tmp_path / "1.ts", range(1, 21), start=100).read_bytes()
    second = write(tmp_path / "2.ts", range(21, 41), start=start).read_bytes()
    (tmp_path / "a.ts").write_bytes(first + second)
    _, seen, problems = read(tmp_path / "a.ts")
    assert (seen, problems) == (list(range(1, 41)), [("clock-jumped", 21)])


def test_the_clock_of_mpeg_ts_may_wrap(tmp_path):
    path = write(tmp_path / "a.ts", range(1, 41), start=2**33 * 25 // 90_000 - 20)
    assert read(path)[1:] == (list(range(1, 41)), [])


def h264(pictures, fields):
    """A bare stream of one column of uncompressed macroblocks, with no rate (ITU-T H.264, 7.3)."""

    def ue(value):
        return format(value + 1, "b").zfill(2 * (value + 1).bit_length() - 1)

    def octets(bits):
        return bytes(int(bits[at : at + 8].ljust(8, "0"), 2) for at in range(0, len(bits), 8))

    sequence = ue(0) * 2 + ue(2) + ue(1) + "0" + ue(0) + ue(0) + ("00" if fields else "1") + "1001"
    units = [b"\x67\x4d\x00\x1e" + octets(sequence), b"\x68" + octets("1100111000111000" + "1")]
    for index, luma in enumerate(pictures):
        frame, bottom = divmod(index, 2) if fields else (index, 0)
        header = ue(0) + ue(2) + ue(0) + format(frame % 16, "04b") + (f"1{bottom}" * fields)
        header += ue(0) + "00" if index == 0 else "0"
        samples = octets(header + ue(0) + ue(25)) + bytes([luma] * 256 + [128] * 128) + b"\x80"
        units.append((b"\x41" if index else b"\x65") + samples)
    return [b"\0\0\0\1" + unit for unit in units]


def test_a_bare_stream_that_states_no_rate_has_none(tmp_path):
    (tmp_path / "a.h264").write_bytes(b"".join(h264(range(50, 62), fields=False)))
    for path in (tmp_path / "a.h264", write(tmp_path / "a.mjpeg", range(1, 13), "mjpeg")):
        footage, _, problems = read(path)
        assert (footage.fps, footage.count, problems) == (None, 12, [])


def test_fields_coded_as_pictures_are_paired(tmp_path):
    (tmp_path / "a.h264").write_bytes(b"".join(h264(np.repeat(range(50, 70), 2), fields=True)))
    with av.open(str(tmp_path / "a.h264")) as bare, av.open(str(tmp_path / "a.ts"), "w") as out:
        stream = out.add_stream_from_template(bare.streams.video[0])
        for index, packet in zip(range(40), bare.demux(), strict=False):
            packet.stream, packet.time_base = stream, Fraction(1, 90_000)
            packet.pts = packet.dts = 1800 * index
            packet.duration = 1800
            out.mux(packet)
    for name, fps in (("a.ts", 25), ("a.h264", None)):
        footage, _, problems = read(tmp_path / name)
        assert (footage.size, footage.count, footage.fps, problems) == ((16, 32), 20, fps, [])
        assert [planes[0][5, 5] for planes in footage.planes()] == list(range(50, 70))
        assert all(np.ptp(planes[0]) == 0 for planes in footage.sample(2))


@pytest.mark.skipif(av.__version__.startswith("17."), reason="it cannot set the field order")
@pytest.mark.parametrize("first", [0, 1])
def test_woven_fields_are_shown_at_the_time_of_the_first(tmp_path, first):
    def woven(number):
        image = marked(8 * number + 4)
        image[first::2] = marked(8 * number)[first::2]
        return image

    path = write(tmp_path / "a.mkv", range(1, 6), "ffv1", draw=woven, field_order=2 + first)
    for number, frame in enumerate(open_footage(path).frames(grey=True), start=1):
        assert np.abs(frame - marked(8 * number).astype(int)).max() <= 2


@pytest.mark.parametrize("swap", [False, True])
@pytest.mark.parametrize(("across", "down"), [(1, 1), (1, -1), (-1, 1), (-1, -1)])
def test_every_display_matrix_is_applied(tmp_path, swap, across, down):
    def dot(_):
        return np.pad(np.full((4, 4), 255, np.uint8), ((4, 24), (12, 48)))

    data = bytearray(write(tmp_path / "a.mp4", [1], draw=dot).read_bytes())
    a, b, c, d = (0, down, across, 0) if swap else (across, 0, 0, down)
    struct.pack_into(">5i", data, data.index(b"tkhd") + 44, a << 16, b << 16, 0, c << 16, d << 16)
    (tmp_path / "a.mp4").write_bytes(data)
    footage = open_footage(tmp_path / "a.mp4")
    expected = np.array([13.5 - 31.5, 5.5 - 15.5]) @ [[a, b], [c, d]]  # from the centre
    for image in (next(footage.frames())[..., 0], next(footage.planes())[0]):
        assert image.shape[::-1] == footage.size == ((32, 64) if swap else (64, 32))
        centre = np.argwhere(image > 128).mean(axis=0) - (np.array(image.shape) - 1) / 2
        assert centre[::-1] == pytest.approx(expected)


@pytest.mark.parametrize("aspect", [Fraction(3, 2), Fraction(3, 4)])
def test_pixels_are_made_square(tmp_path, aspect):
    footage = open_footage(write(tmp_path / "a.mp4", [20], sample_aspect_ratio=aspect))
    assert footage.size == (64 * aspect, 32) and marks(footage) == [20 * aspect]
    assert [plane.shape[1] for plane in next(footage.planes())] == [64 * aspect, *[32 * aspect] * 2]


@pytest.mark.parametrize(("form", "bits"), [("gray16le", 10), ("gray16le", 16), ("gray12le", 12)])
def test_deep_video_has_one_scale(tmp_path, form, bits):
    def lit(number):
        return np.full((32, 64), 50 * number * (2**bits - 1) // 255, np.uint16)

    footage = open_footage(write(tmp_path / "a.mkv", range(1, 5), "ffv1", draw=lit, pix_fmt=form))
    assert [planes[0][0, 0] for planes in footage.planes()] == [50, 100, 150, 200]


def chapters(folder, names, **settings):
    return [
        write(folder / name, range(1 + 10 * k, 11 + 10 * k), start=-10 * k, **settings)
        for k, name in enumerate(names.split())
    ]


@pytest.mark.parametrize(
    "names",
    [
        "GOPR0042.MP4 GP010042.MP4 GP020042.MP4",
        "GX010042.MP4 GX020042.MP4 GX030042.MP4",
        "DJI_20240101120000_0009_D.MP4 DJI_20240101120500_0010_D.MP4 DJI_20240101121000_0011_D.MP4",
        "00000.MTS 00001.MTS 00002.MTS",
        "dive.mkv dive-2.mkv dive-10.mkv",
    ],
)
def test_chapters_are_one_recording(tmp_path, names):
    files = chapters(tmp_path, names)
    write_image(tmp_path / "thumbnail.jpg", marked(1))
    for inputs in ([tmp_path], files[::-1]):
        footage, seen, problems = read(*inputs)
        assert (footage.fps, seen, problems) == (25, list(range(1, 31)), [])
    assert len(list(footage.sample(3))) == 3


def test_a_missing_segment_is_a_gap_if_the_clock_runs_on(tmp_path):
    write(tmp_path / "1.ts", range(1, 11), start=50)
    write(tmp_path / "3.ts", range(21, 31), start=50)
    footage, seen, problems = read(tmp_path)
    assert (footage.count, seen[20], problems) == (30, 21, [("frames-lost", 11)])


@pytest.mark.parametrize(
    ("names", "settings", "reason"),
    [
        ("top.mp4 front.mp4", {}, "more than a number"),
        ("cam-1.mp4 cam-2.mp4", {}, "do not follow"),
        ("GX010001.MP4 GX010002.MP4", {}, "last four digits"),
        ("GX010001.MP4 GX030001.MP4", {}, "missing"),
        ("1.mp4 2.mp4", {"rate": 50}, "rates differ"),
        ("1.mp4 2.mp4", {"draw": lambda number: marked(number).T.copy()}, "differ in size"),
    ],
)
def test_what_is_not_one_recording_is_refused(tmp_path, names, settings, reason):
    one, other = names.split()
    write(tmp_path / one, range(1, 5))
    write(tmp_path / other, range(1, 5), **settings)
    with pytest.raises(ShoalError, match=f"{re.escape(other)}.*{reason}"):
        open_footage(tmp_path)


def test_a_picture_that_jumps_between_files_is_a_problem(tmp_path):
    for name in ("trial1.mp4", "trial2.mp4"):
        write(tmp_path / name, range(1, 21))
    assert read(tmp_path)[2] == [("chapters-not-continuous", 21)]


def test_real_clips_raise_no_problem(real_data):
    counts = {"zebrafish-phone": 300, "crab_test": 231, "fish_test1": 230, "larva-close": 385}
    for name, count in counts.items():
        with collected_warnings() as issued:
            assert open_footage(next(real_data.glob(f"*/{name}.mp4"))).count == count
        assert not issued


@pytest.mark.parametrize(("name", "b_frames"), [("a.mp4", 3), ("a.avi", 0), ("a.avi", 3)])
def test_late_frames_are_picked_from_a_key_frame(tmp_path, name, b_frames):
    footage = open_footage(write(tmp_path / name, range(1, 61), max_b_frames=b_frames, gop_size=7))
    for first in (1, 22, 29, 58):
        picked = [(n, (rgb[16, :, 0] > 120).sum()) for n, rgb in footage.pick([first, 60])]
        assert picked == [(first, first), (60, 60)]
    assert not len(footage.lost)
