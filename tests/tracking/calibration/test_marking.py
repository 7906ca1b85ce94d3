import json

import numpy as np

from tracking.calibration.initial_rig import read_start
from tracking.formats.corners import tank_from_options
from tracking.reports.marking import write_marking_page


def test_corners_clicked_in_a_browser_give_the_cameras_places(tank, open_page):
    path, saved = tank.folder / "mark.html", tank.folder / "saved.json"
    pictures = dict.fromkeys(tank.lenses, np.zeros((1080, 1920, 3), np.uint8))
    write_marking_page(tank_from_options("30x30x15", 0.6), pictures, path)
    with open_page(path) as page:
        assert "Fewer than four" in page.inner_text("#status")
        for name, camera in tank.data["cameras"].items():
            section = page.locator(f"section[data-name={name}]")
            for place, pixel in camera["corners"].items():
                section.locator(f"button[data-place={place}]").dispatch_event("click")
                section.locator("img").evaluate("image => image.scrollIntoView()")
                box = section.locator("img").bounding_box()
                x, y = (np.array(pixel) + 0.5) * box["width"] / 1920
                page.mouse.click(box["x"] + x, box["y"] + y)
        page.keyboard.press("ArrowRight")
        assert "enough" in page.inner_text("#status")
        with page.expect_download() as download:
            page.click("#save")
        download.value.save_as(saved)
    pixel[0] += 0.5  # the last mark was nudged
    for name, camera in json.loads(saved.read_text())["cameras"].items():
        for place, meant in tank.data["cameras"][name]["corners"].items():
            np.testing.assert_allclose(camera["corners"][place], meant, atol=0.15)
    for name, camera in read_start(saved, tank.lenses).rig.cameras.items():
        np.testing.assert_allclose(camera.centre, tank.rig.cameras[name].centre, atol=1)
