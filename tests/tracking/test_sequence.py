import numpy as np
import pytest

from tracking.errors import ShoalError, ShoalWarning
from tracking.formats.images import to_planes, write_image
from tracking.formats.jsonfile import write_json
from tracking.formats.rig import write_rig
from tracking.formats.video import VideoWriter
from tracking.geometry.camera import Camera
from tracking.geometry.lens import Lens
from tracking.geometry.rig import Rig
from tracking.sequence import Sequence

FRAME = np.zeros((48, 64, 3), np.uint8)


def video(path, frames=5, fps=30):
    with VideoWriter(path, (64, 48), fps) as writer:
        for _ in range(frames):
            writer.write(FRAME)
    return path


def rig(*names, size=(64, 48)):
    lens = Lens(*size, np.array([[50.0, 0, 32], [0, 50, 24], [0, 0, 1]]), np.zeros(14))
    return Rig({name: Camera(name, lens, np.eye(3), np.zeros(3), None) for name in names}, None)


def test_a_video_is_the_camera_main_even_with_an_equals_sign_in_its_name(tmp_path):
    sequence = Sequence.open(video(tmp_path / "fish=5.mp4"), rig=rig("gopro"))
    assert (sequence.cameras, sequence.frames, sequence.fps) == (["main"], 5, 30)
    assert list(sequence.rig.cameras) == ["main"] and sequence.truth() is None


def test_videos_of_unequal_length_keep_their_own_counts(tmp_path):
    top, front = video(tmp_path / "a.mp4", 5), video(tmp_path / "b.mp4", 7)
    sequence = Sequence.open(f"top={top}", f"front={front}")
    assert (sequence.frames, sequence.footage["front"].count, sequence.warnings) == (5, 7, ())


def test_a_folder_with_only_a_rig_and_videos(tmp_path):
    write_rig(rig("top", "front"), tmp_path / "rig.json")
    for name in ("top", "front"):
        video(tmp_path / f"{name}.mp4")
    assert list(Sequence.open(tmp_path).footage) == ["top", "front"]


def test_a_motchallenge_folder(tmp_path):
    (tmp_path / "seqinfo.ini").write_text("[Sequence]\nimDir=bilder\nframeRate=15\n", "utf-8-sig")
    for folder in ("bilder", "gt"):
        (tmp_path / folder).mkdir()
    write_image(tmp_path / "bilder" / "000001.jpg", FRAME)
    (tmp_path / "gt" / "gt.txt").write_text("1,1,5,5,9,9,1,1,1\n")
    sequence = Sequence.open(tmp_path)
    assert (sequence.fps, sequence.frames, len(sequence.truth().views["main"])) == (15, 1, 1)


def test_a_3d_zef_folder_without_frames(real_data):
    sequence = Sequence.open(real_data / "3d-zef" / "ZebraFish-02")
    assert (sequence.cameras, sequence.fps, sequence.footage) == (["top", "front"], 60, {})
    assert set(sequence.rig.cameras) == {"top", "front"} and len(sequence.truth().world) == 4500


def test_mistakes_are_named(tmp_path):
    a, fast = video(tmp_path / "a.mp4"), video(tmp_path / "b.mp4", fps=60)
    (tmp_path / "empty").mkdir()
    mistakes = {
        "name each camera": ([a, a], None),
        "named twice": ([f"top={a}", f"Top={a}"], None),
        "cannot name a camera": ([f"../top={a}"], None),
        "different frame rates": ([f"top={a}", f"front={fast}"], None),
        "no camera 'side'": ([f"top={a}", f"side={a}"], rig("top", "front")),
        "at 48×64, but": ([f"top={a}"], rig("top", size=(48, 64))),
        "does not exist": ([tmp_path / "c.mp4"], None),
        "not chapters of one recording": ([tmp_path], None),
        "holds no images": ([tmp_path / "empty"], None),
    }
    for message, (inputs, cameras) in mistakes.items():
        with pytest.raises(ShoalError, match=message):
            Sequence.open(*inputs, rig=cameras)


@pytest.mark.parametrize(
    ("change", "message"),
    [({"format_version": 2}, "newer"), ({"cameras": ["/top"]}, "cannot name"), ({"fps": 0}, "fps")],
)
def test_a_bad_description_is_refused(tmp_path, change, message):
    write_json(tmp_path / "sequence.json", {"cameras": ["top"], "fps": 30, "frames": 5} | change)
    with pytest.raises(ShoalError, match=message):
        Sequence.open(tmp_path)


def test_a_3d_zef_lens_is_not_laid_on_footage_of_another_size(real_data, tmp_path):
    folder = real_data / "3d-zef" / "ZebraFish-02"
    inputs = [f"{name}={tmp_path / 'a.png'}" for name in ("top", "front")]
    full = Sequence.open(folder).rig.cameras["top"].project([10, 10, 5])
    for width, height in ((676, 380), (2560, 1440)):
        write_image(tmp_path / "a.png", np.zeros((height, width), np.uint8))
        with pytest.warns(ShoalWarning, match="calibrated at 2704×1520"):
            scaled = Sequence.open(*inputs, rig=folder).rig.cameras["top"].project([10, 10, 5])
        np.testing.assert_allclose(scaled + 0.5, (full + 0.5) * width / 2704, atol=1)
    write_image(tmp_path / "a.png", np.zeros((480, 640), np.uint8))
    with pytest.raises(ShoalError, match="the images are 640×480"):
        Sequence.open(*inputs, rig=folder)


def test_motchallenge_tables_alone_are_a_sequence_and_one_table_is_not(tmp_path):
    (tmp_path / "det").mkdir()
    (tmp_path / "det" / "det.txt").write_text("1,-1,5,5,9,9,1,-1,-1,-1\n")
    assert Sequence.open(tmp_path).cameras == ["main"]
    with pytest.raises(ShoalError, match="--detections"):
        Sequence.open(tmp_path / "det" / "det.txt")


def test_chapters_in_a_row_in_a_folder_and_by_camera(tmp_path):
    files = [video(tmp_path / f"GX0{n}0001.MP4") for n in (1, 2)]
    for inputs in (files, [tmp_path], [f"top={tmp_path}"], [f"top={file}" for file in files]):
        assert Sequence.open(*inputs, rig=rig("top")).frames == 10


def test_footage_shorter_than_its_description_is_a_recorded_problem(tmp_path):
    write_json(tmp_path / "sequence.json", {"cameras": ["top"], "fps": 30, "frames": 9})
    video(tmp_path / "top.mp4")
    with pytest.warns(ShoalWarning, match="has 5 frames"):
        (problem,) = Sequence.open(tmp_path).warnings
    assert (problem.code, problem.camera, problem.frame) == ("footage-truncated", "top", 6)


def test_two_cameras_are_regions_of_one_picture(tmp_path):
    front, top = np.random.default_rng(0).integers(0, 255, (2, 48, 64, 3), np.uint8)
    for flip, mirrored in (("horizontal", top[:, ::-1]), ("vertical", top[::-1])):
        write_image(both := tmp_path / "both.png", np.hstack([front, mirrored]))
        crop = {"front": (0, 0, 64, 48), "top": (64, 0, 64, 48)}
        inputs = (f"front={both}", f"top={both}")
        sequence = Sequence.open(*inputs, rig=rig("top", "front"), crop=crop, flip={"top": flip})
        for name, image in (("front", front), ("top", top)):
            np.testing.assert_array_equal(next(sequence.footage[name].frames()), image)
            np.testing.assert_equal(next(sequence.footage[name].planes()), to_planes(image))


def test_a_sensor_offset_moves_what_a_camera_projects(tmp_path):
    write_rig(whole := rig("top", size=(128, 96)), tmp_path / "rig.json")
    inputs = f"top={video(tmp_path / 'a.mp4')}"
    sequence = Sequence.open(inputs, rig=tmp_path, sensor_offset={"top": (20, 30)})
    camera = sequence.rig.cameras["top"]
    assert (camera.lens.width, camera.lens.height, sequence.warnings) == (64, 48, ())
    expected = whole.cameras["top"].project([1, 2, 9]) - (20, 30)
    np.testing.assert_allclose(camera.project([1, 2, 9]), expected)
    with pytest.warns(ShoalWarning, match="scaled"):
        assert Sequence.open(inputs, rig=tmp_path).warnings[0].camera == "top"


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"crop": {"main": (10, 0, 64, 48)}}, "not a region"),
        ({"crop": {"main": (0, 0, 9.5, 9)}}, "whole pixels"),
        ({"flip": {"mian": "vertical"}}, "Did you mean 'main'"),
        ({"flip": {"main": "vertically"}}, "Did you mean 'vertical'"),
        ({"sensor_offset": {"main": (1, 0)}}, "--rig"),
        ({"sensor_offset": {"main": (1, 0)}, "rig": rig("top")}, "within the calibrated"),
        ({"rig": rig("top", size=(99, 48))}, "--sensor-offset.*--crop"),
    ],
)
def test_a_wrong_region_is_refused(tmp_path, options, message):
    with pytest.raises(ShoalError, match=message):
        Sequence.open(video(tmp_path / "a.mp4"), **options)
