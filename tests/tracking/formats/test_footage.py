import struct
import warnings
from fractions import Fraction

import av
import cv2
import numpy as np
import pytest
from PIL import Image

from tracking.errors import ShoalError, ShoalWarning
from tracking.formats.footage import open_footage
from tracking.formats.images import read_image, write_image
from tracking.formats.video import VideoWriter

pytestmark = pytest.mark.filterwarnings("error::tracking.errors.ShoalWarning")


def picture(number, size=(64, 48)):
    """Grey of level 4 × number, with a red top-left corner and a noisy last row."""
    image = np.full((size[1], size[0], 3), 4 * number, np.uint8)
    image[:16, :16] = (200, 30, 60)
    image[-8:] = np.random.default_rng(number).integers(0, 255, (8, size[0], 1))
    return image


def ours(path, count=5, size=(64, 48), fps=30):
    with VideoWriter(path, size, fps) as writer:
        for number in range(1, count + 1):
            writer.write(picture(number, size))
    return path


def foreign(path, codec, milliseconds):
    with av.open(str(path), "w") as container:
        stream = container.add_stream(codec, rate=25, width=64, height=48)
        stream.codec_context.pix_fmt = "yuvj420p" if codec == "mjpeg" else "yuv420p"
        if path.suffix != ".avi":
            stream.codec_context.time_base = Fraction(1, 1000)
        for number, time in enumerate(milliseconds, start=1):
            frame = av.VideoFrame.from_ndarray(picture(number), format="rgb24")
            frame.pts, frame.time_base = time, Fraction(1, 1000)
            container.mux(stream.encode(frame))
        container.mux(stream.encode(None))
    return path


@pytest.mark.parametrize("size", [(64, 48), (65, 47)])
def test_video_keeps_size_rate_colour_and_levels(tmp_path, size):
    footage = open_footage(ours(tmp_path / "poisson: é.mp4", 60, size, 29.97))
    assert (footage.size, footage.count, footage.fps) == (size, 60, pytest.approx(29.97))
    assert np.abs(next(footage.frames())[6, 6] - np.array([200, 30, 60])).max() <= 4
    greys = [frame[12, 20] for frame in footage.frames(grey=True, step=20, size=(32, 24))]
    assert greys == pytest.approx([4, 84, 164], abs=2)
    picked = {number: int(image[24, 40, 1]) for number, image in footage.pick([50, 3, 99])}
    assert picked == pytest.approx({3: 12, 50: 200}, abs=3)
    shapes = [plane.shape for plane in next(footage.planes())]
    assert shapes == [size[::-1], *[(24, (size[0] + 1) // 2)] * 2]
    levels = [int(planes[0][24, 40]) for planes in footage.sample(3)]
    assert len(levels) == 3 and levels[2] - levels[0] > 150


def test_another_decoder_sees_the_same_colours(tmp_path):
    _, bgr = cv2.VideoCapture(str(ours(tmp_path / "a.mp4", size=(1280, 720)))).read()
    assert np.abs(bgr[6, 6] - np.array([60, 30, 200])).max() <= 4


@pytest.mark.parametrize("size", [(64, 48), (66, 50)])
def test_colour_stays_centred_on_the_pixels_that_have_it(tmp_path, size):
    image = np.full((*size[::-1], 3), 128, np.uint8)
    image[11:21, 11:21] = (255, 64, 128)  # its edges cut through the chroma blocks
    with VideoWriter(tmp_path / "a.mp4", size, 30, 100) as writer:
        writer.write(image)
    red = next(open_footage(tmp_path / "a.mp4").planes())[2] - 128.0
    centre = np.average(2 * np.arange(red.shape[1]) + 0.5, weights=red.sum(axis=0))
    assert centre == pytest.approx(15.5, abs=0.15)
    middle = np.average(2 * np.arange(len(red)) + 0.5, weights=red.sum(axis=1))
    assert middle == pytest.approx(15.5, abs=0.15)


def test_a_sample_does_not_fall_in_step_with_a_loop(tmp_path):
    for number in range(60):
        write_image(tmp_path / f"{number + 1}.png", picture(number % 10))
    assert len({planes[0][24, 40] for planes in open_footage(tmp_path).sample(6)}) >= 5


def test_the_same_frames_give_the_same_bytes(tmp_path):
    assert ours(tmp_path / "a.mp4", 40).read_bytes() == ours(tmp_path / "b.mp4", 40).read_bytes()


def test_tags_need_not_be_utf8(tmp_path):
    path = foreign(tmp_path / "a.avi", "mjpeg", range(0, 200, 40))
    path.write_bytes(path.read_bytes().replace(b"Lavf", b"\xe9t\xe9\xff"))
    assert len(list(open_footage(path).frames())) == 5


def test_a_phones_rotation_is_applied(tmp_path):
    data = bytearray(ours(tmp_path / "a.mp4").read_bytes())
    matrix = data.index(b"tkhd") + 44
    data[matrix : matrix + 20] = struct.pack(">5i", 0, 1 << 16, 0, -1 << 16, 0)  # 90° clockwise
    (tmp_path / "a.mp4").write_bytes(data)
    footage = open_footage(tmp_path / "a.mp4")
    assert footage.size == (48, 64)
    assert next(footage.frames())[6, -6, 0] > 180
    assert next(footage.frames(grey=True, size=(24, 32))).shape == (32, 24)
    assert next(footage.planes())[0].shape == (64, 48)


@pytest.mark.parametrize(
    ("name", "codec"), [("a.mp4", None), ("a.avi", "mjpeg"), ("a.mkv", "mjpeg")]
)
def test_a_truncated_video_is_named_and_its_frames_are_used(tmp_path, name, codec):
    path = tmp_path / name
    whole = foreign(path, codec, range(0, 2400, 40)) if codec else ours(path, 60)
    assert open_footage(whole).count == 60
    path.write_bytes(whole.read_bytes()[: whole.stat().st_size * 2 // 3])
    with pytest.warns(ShoalWarning, match="truncated"):
        footage = open_footage(path)
    assert 20 < footage.count < 45
    assert len(list(footage.frames(grey=True))) == footage.count


@pytest.mark.parametrize("content", [b"", b"not a video", None])
def test_what_is_no_video_is_refused(tmp_path, content):
    path = foreign(tmp_path / "a.mp4", "libx264", range(0, 400, 40))  # its index is at the end
    path.write_bytes(path.read_bytes()[:2000] if content is None else content)
    with pytest.raises(ShoalError, match=r"a\.mp4 is not a video.*truncated"):
        open_footage(path)


def test_images_are_in_natural_order_without_hidden_files(tmp_path):
    for number in range(1, 12):
        write_image(tmp_path / f"été{number}.PNG", picture(number))
    (tmp_path / "._été1.PNG").write_bytes(b"a resource fork")
    assert [f[24, 40, 0] // 4 for f in open_footage(tmp_path).frames()] == list(range(1, 12))
    write_image(tmp_path / "été0.png", picture(0, (32, 32)))
    with pytest.warns(ShoalWarning, match=r"été0\.png is frame 1"):
        footage = open_footage(tmp_path)
    with pytest.raises(ShoalError, match="is 64×48"):
        list(footage.frames())


def test_a_photo_is_turned_upright(tmp_path):
    exif = Image.Exif()
    exif[0x0112] = 6  # turn 90° clockwise to view
    Image.fromarray(picture(1)).save(tmp_path / "a.jpg", exif=exif)
    image = read_image(tmp_path / "a.jpg")
    assert image.shape == (64, 48, 3) and image[6, -6, 0] > 180


@pytest.mark.parametrize("name", ["a.jpg", "a.png"])
def test_a_truncated_image_is_refused(tmp_path, name):
    write_image(tmp_path / name, picture(1))
    (tmp_path / name).write_bytes((tmp_path / name).read_bytes()[:-200])
    with pytest.raises(ShoalError, match="truncated"):
        read_image(tmp_path / name)


def test_an_image_past_the_limit_is_refused_by_its_header(tmp_path):
    (tmp_path / "a.pgm").write_bytes(b"P5 12000 12000 255\n")
    with warnings.catch_warnings(action="error"), pytest.raises(ShoalError, match="limit"):
        read_image(tmp_path / "a.pgm")


def test_real_video_agrees_with_opencv(real_data):
    path = real_data / "idtrackerai-zebrafish" / "test_A.avi"
    footage = open_footage(path)
    expected = cv2.cvtColor(cv2.VideoCapture(str(path)).read()[1], cv2.COLOR_BGR2GRAY)
    assert footage.count == 501
    assert np.abs(next(footage.frames(grey=True)) - expected.astype(int)).mean() < 1.5
