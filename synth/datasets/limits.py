"""The most that one run takes on. Commands check these before they load the renderer."""

from tracking.errors import ShoalError

MAX_SEQUENCES = 100_000
MAX_STRIDE = 10_000
MAX_WORKERS = 1024
MAX_CASES = 10_000
"""Sequences in a stress sweep."""


def check_count(option: str, number: int | None, most: int) -> None:
    """Refuse a number outside 1 to `most`. None stands for the option's default."""
    if number is not None and not 1 <= number <= most:
        raise ShoalError(f"{option} must be from 1 to {most:,}, not {number}.")
