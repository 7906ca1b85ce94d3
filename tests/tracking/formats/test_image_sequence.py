import numpy as np
import pytest
import tifffile
from PIL import Image, ImageOps

from tracking.errors import ShoalError, collected_warnings
from tracking.formats.footage import open_footage
from tracking.formats.images import read_image, write_image

pytestmark = pytest.mark.filterwarnings("ignore::tracking.errors.ShoalWarning")

LEVELS = [20, 60, 100, 140, 180, 220]
STACK = np.array([np.full((12, 16), level, np.uint8) for level in LEVELS])


def read(path):
    """The footage, one pixel of each frame, and the codes of its problems."""
    with collected_warnings() as issued:
        footage = open_footage(path)
        seen = [int(frame[6, 8]) for frame in footage.frames(grey=True)]
    assert footage.size == (16, 12) and next(footage.frames()).shape == (12, 16, 3)
    return footage, seen, [warning.code for warning in issued if warning.code]


def test_holes_in_the_numbering_are_lost_frames(tmp_path):
    for number in (1, 2, 3, 5, 6):
        write_image(tmp_path / f"{number:04d}.png", STACK[number - 1])
    footage, seen, problems = read(tmp_path)
    assert (seen, problems) == ([20, 60, 100, 100, 180, 220], ["frames-lost"])
    assert footage.lost.tolist() == [4] and len(list(footage.sample(9))) == 5


@pytest.mark.parametrize(
    ("suffix", "bits"), [("png", 10), ("tif", 12), ("pgm", 14), ("png", 16), ("tif", 8)]
)
def test_deep_images_share_a_scale_that_hot_pixels_do_not_set(tmp_path, suffix, bits):
    for number, page in enumerate(STACK, start=1):
        deep = np.rint(page / 255 * (2**bits - 1)).astype(np.uint16)
        deep[3, 3] = deep[0, :4] = 65535
        write_image(tmp_path / f"{number}.{suffix}", deep)
    assert read(tmp_path)[1:] == (LEVELS, [])


def by_pillow(mode, **options):
    def save(path):
        first, *others = (Image.fromarray(page).convert(mode) for page in STACK)
        first.save(path, save_all=True, append_images=others, **options)

    return save


def by_tifffile(data, **options):
    return lambda path: tifffile.imwrite(path, data, **options)


def page_by_page(path):
    for page in STACK:
        tifffile.imwrite(path, page, append=True)
    tifffile.imwrite(path, STACK[0, :4, :4], append=True, subfiletype=1)  # a thumbnail


STACKS = {
    "grey": by_pillow("L"),
    "lzw": by_pillow("RGB", compression="tiff_lzw"),
    "jpeg": by_pillow("L", compression="jpeg", quality=100),
    "palette": by_pillow("P"),
    "appended": page_by_page,
    "big": by_tifffile(STACK, bigtiff=True, compression="zlib"),
    "float": by_tifffile(STACK / 255),
    "inverted": by_tifffile(255 - STACK, photometric="miniswhite"),
    "planar": by_tifffile(np.stack([STACK] * 3, 1), photometric="rgb", planarconfig="separate"),
    "12 bits": by_tifffile(STACK * np.uint16(16) + 8, imagej=True, byteorder=">"),
    "one header": by_tifffile(STACK * np.uint16(257), imagej=True, truncate=True, byteorder=">"),
    "channels": by_tifffile(
        np.stack([STACK - 9, STACK + 9], 1), imagej=True, metadata={"axes": "TCYX"}
    ),
    "channels first": by_tifffile(np.stack([STACK] * 2), ome=True, metadata={"axes": "CTYX"}),
}


@pytest.mark.parametrize("kind", STACKS)
def test_a_stack_gives_every_page(tmp_path, kind):
    STACKS[kind](tmp_path / "a.tif")
    footage, seen, problems = read(tmp_path / "a.tif")
    assert seen == pytest.approx(LEVELS, abs=1) and (footage.fps, problems) == (None, [])
    assert [(n, rgb[6, 8, 1]) for n, rgb in footage.pick([5, 2])] == [(2, seen[1]), (5, seen[4])]


@pytest.mark.parametrize(
    ("kind", "metadata"),
    [
        ("imagej", {"finterval": 0.02}),
        ("imagej", {"finterval": 20, "tunit": "ms", "fps": 7}),
        ("ome", {"TimeIncrement": 20, "TimeIncrementUnit": "ms"}),
        ("ome", {"Plane": {"DeltaT": [0.02 * n for n in range(6)]}}),
    ],
)
def test_a_stack_states_its_rate(tmp_path, kind, metadata):
    tifffile.imwrite(tmp_path / "a.tif", STACK, metadata={"axes": "TYX"} | metadata, **{kind: True})
    assert open_footage(tmp_path / "a.tif").fps == 50


def test_a_stack_in_several_files(tmp_path):
    for name, pages in (("a.tif", STACK[:2]), ("a_1.tif", STACK[2:5]), ("a_2.tif", STACK[5])):
        tifffile.imwrite(tmp_path / name, pages, photometric="minisblack")
    assert read(tmp_path)[1:] == (LEVELS, [])


def test_stacks_of_two_recordings_are_a_problem(tmp_path):
    for name, page in (("fish1.tif", STACK[0]), ("fish2.tif", STACK[3])):
        tifffile.imwrite(tmp_path / name, [page] * 5)
    assert read(tmp_path)[2] == ["chapters-not-continuous"]


@pytest.mark.parametrize("channels", [1, 2])
def test_a_file_of_floats_for_each_frame(tmp_path, channels):
    for number, page in enumerate(STACK / np.float32(255), start=1):
        tifffile.imwrite(tmp_path / f"{number}.tif", np.array([page] * channels), imagej=True)
    assert read(tmp_path)[1:] == (LEVELS, [])


def test_ome_files_that_name_each_other(tmp_path):
    names = ["a_MMStack.ome.tif", "a_MMStack_1.ome.tif"]
    parts = "".join(
        f'<TiffData FirstT="{3 * k}" IFD="0" PlaneCount="3"><UUID FileName="{name}">{k}</UUID>'
        "</TiffData>"
        for k, name in enumerate(names)
    )
    for k, name in enumerate(names):
        xml = (
            f'<?xml version="1.0"?><OME UUID="{k}"><Image><Pixels DimensionOrder="XYCZT" SizeX="16"'
            f' SizeY="12" SizeC="1" SizeZ="1" SizeT="6" Type="uint8">{parts}</Pixels></Image></OME>'
        )
        options = {"description": xml, "metadata": None, "photometric": "minisblack", "ome": False}
        tifffile.imwrite(tmp_path / name, STACK[3 * k : 3 * k + 3], **options)
    assert read(tmp_path)[1:] == read(tmp_path / names[0])[1:] == (LEVELS, [])
    (tmp_path / names[1]).unlink()
    assert read(tmp_path)[1:] == (LEVELS[:3], ["footage-truncated"])


@pytest.mark.parametrize("kind", ["grey", "12 bits", "one header"])
def test_a_truncated_stack_is_a_problem(tmp_path, kind):
    STACKS[kind](path := tmp_path / "a.tif")
    whole = path.read_bytes()
    path.write_bytes(whole[: len(whole) * 3 // 5])
    _, seen, problems = read(path)
    assert 1 < len(seen) < 6 and problems == ["footage-truncated"]
    assert np.divide(seen, seen[0]) == pytest.approx([1, 3, 5, 7, 9][: len(seen)], rel=0.05)
    path.write_bytes(whole[:20])
    with pytest.raises(ShoalError, match=r"a\.tif"):
        open_footage(path)


def test_a_stack_cut_after_its_first_page_is_not_taken_for_a_photo(tmp_path):
    STACKS["grey"](path := tmp_path / "a.tif")
    with tifffile.TiffFile(path) as tiff:
        end = tiff.pages[1].offset
    path.write_bytes(path.read_bytes()[:end])
    assert read(path)[1:] == (LEVELS[:1], ["footage-truncated"])


@pytest.mark.parametrize("name", ["a.jpg", "a.png", "a.tif", "stack.tif"])
def test_every_orientation_agrees_with_pillow(tmp_path, name):
    image = Image.fromarray(np.pad(np.full((8, 8), 250, np.uint8), ((0, 8), (0, 16))))
    more = {"save_all": True, "append_images": [image]} if name == "stack.tif" else {}
    for orientation in range(1, 9):
        exif = image.getexif()
        exif[0x0112] = orientation
        image.save(tmp_path / name, exif=exif, **more)
        expected = np.array(ImageOps.exif_transpose(image)) > 128
        np.testing.assert_array_equal(
            next(open_footage(tmp_path / name).frames(True)) > 128, expected
        )


def test_one_deep_photo_is_not_read_as_black(tmp_path):
    write_image(tmp_path / "a.png", np.full((12, 16, 3), (1023, 512, 0), np.uint16))
    assert read_image(tmp_path / "a.png")[0, 0].tolist() == [255, 128, 0]


def test_an_animation_is_not_taken_for_its_first_picture(tmp_path):
    levels = [20, 60, 100, 140]
    first, *others = (Image.new("L", (32, 24), level) for level in levels)
    for name in ("clip.png", "clip.webp"):
        first.save(tmp_path / name, save_all=True, append_images=others, duration=40)
    footage = open_footage(tmp_path / "clip.png")
    assert [image[0, 0] for image in footage.frames(grey=True)] == levels
    assert footage.fps == 25
    with pytest.raises(ShoalError, match="is an animation"):
        open_footage(tmp_path / "clip.webp")
