"""Reading, writing and scaling images with OpenCV. In memory they are RGB or grey uint8."""

import re
import warnings
from contextlib import suppress
from pathlib import Path

import cv2
import numpy as np
from PIL import Image

from tracking.errors import ShoalError
from tracking.formats.bit_depth import Levels
from tracking.formats.text import require_file

IMAGE_SUFFIXES = frozenset(
    {".jpg", ".jpeg", ".png", ".bmp", ".tif", ".tiff", ".webp", ".pgm", ".ppm"}
)
MAX_PIXELS = 120_000_000
"""The largest image or video frame that is read, above a 100-megapixel camera's."""

_GOLDEN = (5**0.5 - 1) / 2
_START_OF_SCAN = 0xDA  # a JPEG marker

Planes = tuple[np.ndarray, ...]
"""(Y,) or (Y, U, V) as uint8, with U and V at half size, rounded up."""


def read_image(path: str | Path, *, grey: bool = False) -> np.ndarray:
    """Read an image upright, by its EXIF orientation: (H, W, 3) RGB, or (H, W) if `grey`."""
    image = read_samples(path, grey=grey)
    image = image if image.dtype == np.uint8 else Levels.of([image]).to_8_bits(image)
    return in_colour(image, not grey)


def read_samples(path: str | Path, *, grey: bool = False) -> np.ndarray:
    """As `read_image`, but at the file's own bit depth, and grey if the file is."""
    path = require_file(path)
    _check_header(path)
    flags = cv2.IMREAD_ANYDEPTH | (cv2.IMREAD_GRAYSCALE if grey else cv2.IMREAD_ANYCOLOR)
    data = path.read_bytes()
    try:
        image = cv2.imdecode(np.frombuffer(data, np.uint8), flags)
    except cv2.error:
        image = None
    if image is None or _is_truncated_jpeg(data):
        raise ShoalError(f"{path} is a damaged or truncated image. Replace or remove it.")
    return image if image.ndim == 2 else cv2.cvtColor(image, cv2.COLOR_BGR2RGB)


def in_colour(image: np.ndarray, colour: bool) -> np.ndarray:
    """A grey or RGB image as RGB if `colour`, and otherwise as grey."""
    if (image.ndim == 3) == colour:
        return image
    return cv2.cvtColor(image, cv2.COLOR_GRAY2RGB if colour else cv2.COLOR_RGB2GRAY)


def write_image(path: str | Path, image: np.ndarray, quality: int = 95) -> None:
    """Write RGB, or grey of 8 or 16 bits, in the suffix's format. `quality` is JPEG's."""
    Path(path).write_bytes(encode_image(image, Path(path).suffix, quality))


def encode_image(image: np.ndarray, suffix: str, quality: int = 95) -> bytes:
    """The bytes of the file that `write_image` writes."""
    suffix = suffix.lower()
    if suffix not in IMAGE_SUFFIXES:
        raise ShoalError(f"Cannot write an image of type '{suffix}'. Use .png or .jpg.")
    if image.ndim == 3:
        image = cv2.cvtColor(image, cv2.COLOR_RGB2BGR)
    options = [cv2.IMWRITE_JPEG_QUALITY, quality] if suffix in (".jpg", ".jpeg") else []
    return cv2.imencode(suffix, image, options)[1].tobytes()


def list_images(folder: str | Path) -> list[Path]:
    """The images directly in `folder`, with `frame2` before `frame10`, and none that is hidden."""
    folder = Path(folder)
    if not folder.is_dir():
        raise ShoalError(f"{folder} is not a folder. Give a folder of images.")
    images = (path for path in folder.iterdir() if path.suffix.lower() in IMAGE_SUFFIXES)
    return sorted((path for path in images if not path.name.startswith(".")), key=natural_order)


def is_animated(path: Path) -> bool:
    """Whether a file is an animated PNG, and so a video. An animated WebP is refused."""
    with suppress(OSError, ValueError, Image.DecompressionBombError), _header(path) as header:
        animated = getattr(header, "is_animated", False)
        if animated and header.format == "WEBP":
            raise ShoalError(f"{path} is an animation. Save it as a video or a folder of images.")
        return animated and header.format == "PNG"
    return False  # what is wrong with the file is said when it is read


def natural_order(path: Path) -> tuple[list[int | str], str]:
    """A key that sorts the numbers in file names by value."""
    parts = re.split(r"([0-9]+)", path.name.casefold())
    return [int(part) if place % 2 else part for place, part in enumerate(parts)], path.name


def spread(count: int, total: int) -> np.ndarray:
    """A stratified sample: a mask of about `count` of `total` places, one in each stratum.

    The place within a stratum moves on by the golden ratio, since an even step would fall in
    with anything periodic, such as a flickering lamp.
    """
    stratum = np.arange(count)
    chosen = np.full(total, count >= total)
    chosen[((stratum + stratum * _GOLDEN % 1) * total / count).astype(int)] = True
    return chosen


def check_pixels(size: tuple[int, int], source: object) -> None:
    """Refuse a frame of `size`, (width, height), that is past the limit."""
    if size[0] * size[1] > MAX_PIXELS:
        raise _too_large(source)


def resized(image: np.ndarray, size: tuple[int, int] | None) -> np.ndarray:
    """`image` at `size`, (width, height), averaging over areas; itself if that is None."""
    if size is None or image.shape[1::-1] == tuple(size):
        return image
    while image.shape[1] >= 4 * size[0] and not (image.shape[0] % 2 or image.shape[1] % 2):
        image = cv2.resize(image, None, fx=0.5, fy=0.5, interpolation=cv2.INTER_AREA)  # fast path
    return cv2.resize(image, tuple(size), interpolation=cv2.INTER_AREA)


def to_planes(image: np.ndarray) -> Planes:
    """The luma and chroma of an RGB or grey image."""
    if image.ndim == 2:
        return (image,)
    half = resized(image, ((image.shape[1] + 1) // 2, (image.shape[0] + 1) // 2))
    _, red, blue = cv2.split(cv2.cvtColor(half, cv2.COLOR_RGB2YCrCb))
    return cv2.cvtColor(image, cv2.COLOR_RGB2GRAY), blue, red


def _header(path: Path) -> Image.Image:
    with warnings.catch_warnings(action="ignore", category=Image.DecompressionBombWarning):
        return Image.open(path)


def _check_header(path: Path) -> None:
    try:
        with _header(path) as header:
            check_pixels(header.size, path)
    except Image.DecompressionBombError as error:
        raise _too_large(path) from error
    except PermissionError:
        raise
    except (OSError, ValueError) as error:
        raise ShoalError(f"{path} is not an image that can be read. Use JPEG or PNG.") from error


def _is_truncated_jpeg(data: bytes) -> bool:
    """Whether no end marker follows the first scan. OpenCV 4.10 fills such a picture with grey."""
    if not data.startswith(b"\xff\xd8"):
        return False
    place = 2  # segments are skipped by their lengths, since a thumbnail has markers of its own
    while 0 <= (place := data.find(b"\xff", place)) < len(data) - 1:
        marker = data[place + 1]
        if marker == _START_OF_SCAN:
            return data.rfind(b"\xff\xd9", place) < 0
        place += 1 if marker in (0, 0xFF) else 2 + int.from_bytes(data[place + 2 : place + 4])
    return True


def _too_large(source: object) -> ShoalError:
    return ShoalError(f"{source} is past the limit of {MAX_PIXELS:,} pixels. Scale it down.")
