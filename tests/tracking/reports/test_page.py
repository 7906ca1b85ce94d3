from html.parser import HTMLParser

import numpy as np
import pandas as pd
import plotly.graph_objects as go

from tracking.formats.footage import open_footage
from tracking.reports.drawing import TrackOverlay, id_colour
from tracking.reports.page import Page, clip, plot_text

NAME = "'\"></script><marquee onload=x>"


def test_users_text_stays_text_everywhere(tmp_path):
    page = Page(NAME, NAME).heading(NAME).text(NAME).warning(NAME).code(NAME).facts({NAME: NAME})
    page.table(pd.DataFrame({NAME: [NAME]}), NAME).image(np.zeros((8, 8), np.uint8), NAME)
    page.figure(go.Figure(go.Scatter(y=[1], name=NAME)), NAME).write(tmp_path / "a.html")
    tags, texts = [], []
    parser = HTMLParser()
    parser.handle_starttag = lambda tag, attributes: tags.extend([tag, *dict(attributes)])
    parser.handle_data = texts.append
    parser.feed((tmp_path / "a.html").read_text(encoding="utf-8"))
    assert not {"marquee", "onload"} & set(tags)
    assert texts.count(NAME) == 14
    assert "<" not in plot_text(NAME)


def test_a_clip_has_an_even_size_that_every_browser_plays(tmp_path):
    (tmp_path / "a.mp4").write_bytes(clip([np.zeros((99, 202, 3), np.uint8)] * 3, 30, width=101))
    footage = open_footage(tmp_path / "a.mp4")
    assert (footage.size, footage.count) == ((102, 50), 3)


def test_an_overlay_puts_the_head_on_the_scaled_pixel():
    view = pd.DataFrame({"frame": [1, 2], "id": 2, "x": [80.5, 1e30], "y": 120.5})
    blank = np.zeros((100, 100), np.uint8)
    overlay = TrackOverlay(view, 0.5)
    drawn = overlay.draw(blank, 1)
    assert tuple(drawn[60, 40]) == id_colour(2)
    rows, columns = np.nonzero(drawn[56:, :, 0] > 120)
    assert (round(columns.mean()), round(rows.mean()) + 56) == (40, 60)
    assert not overlay.draw(blank, 2)[:55].any() and not blank.any()
