"""Settings are validated, and each changes the outcome that it promises to."""

import pytest

from tracking.errors import ShoalError
from tracking.settings import Settings, load_settings


def test_the_text_of_the_command_line_is_read():
    given = {"max_gap": "0.5", "beam_width": "50", "use_appearance": "false", "min_area": "auto"}
    settings = load_settings(given)
    assert settings == Settings(max_gap=0.5, beam_width=50, use_appearance=False)
    assert load_settings(settings.model_dump()) == load_settings(settings) == settings
    assert load_settings(None) == Settings()
    assert all(field.description for field in Settings.model_fields.values())


@pytest.mark.parametrize(
    ("given", "message"),
    [
        ({"max_gaps": 1}, "no setting 'max_gaps'. Did you mean 'max_gap'"),
        ({"max_gap": "long"}, "max_gap is 'long'. It should be a valid number."),
        ({"max_gap": "nan"}, "max_gap is 'nan'"),
        ({"beam_width": 10**6}, "less than or equal to 3000"),
        ({"low_confidence": 0.6, "high_confidence": 0.5}, "not below"),
        ("max_gap=1", "Give a dict"),
    ],
)
def test_a_bad_setting_is_named(given, message):
    with pytest.raises(ShoalError, match=message):
        load_settings(given)
