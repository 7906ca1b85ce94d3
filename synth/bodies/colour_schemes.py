"""Random colours and markings of a species of fish. Colours are as a screen shows them, 0 to 1.

Every range and chance here is an assumption, judged against underwater video.
"""

import colorsys
from collections.abc import Mapping, Sequence

import numpy as np

from synth.bodies.fish_builder import Colouration, Table
from synth.scene.base import Colour

# Ranges of the flank's hue (degrees), saturation and value, then of sheen and of silvering.
_SCHEMES = {
    "silver": ((30, 230), (0.0, 0.14), (0.58, 0.88), (0.65, 1.0), (0.45, 1.0)),
    "drab": ((15, 85), (0.1, 0.5), (0.32, 0.66), (0.15, 0.6), (0.0, 0.3)),
    "grey": ((170, 260), (0.02, 0.22), (0.3, 0.62), (0.2, 0.7), (0.0, 0.45)),
    "dark": ((0, 260), (0.0, 0.35), (0.1, 0.32), (0.15, 0.8), (0.0, 0.3)),
    "pale": ((15, 65), (0.05, 0.3), (0.68, 0.92), (0.2, 0.7), (0.0, 0.35)),
    "bright": ((0, 360), (0.5, 0.98), (0.65, 0.98), (0.1, 0.55), (0.0, 0.1)),
    "camouflage": ((20, 70), (0.2, 0.5), (0.3, 0.6), (0.0, 0.25), (0.0, 0.0)),
}
_BRIGHT_HUES = (4, 10, 16, 20, 24, 30, 38, 46, 52, 56, 170, 195, 212, 225, 275, 350)
_IRISES = ((0.8, 0.8, 0.75), (0.8, 0.68, 0.35), (0.3, 0.26, 0.18), (0.12, 0.12, 0.12))
_WHITE, _BLACK, _YELLOW = np.array([(0.93, 0.93, 0.9), (0.05, 0.05, 0.06), (0.88, 0.76, 0.16)])
_PATTERNS = {
    "plain": 7, "bars": 2.6, "bands": 0.9, "stripes": 1.4, "midline": 1.8, "dots": 1.3,
    "blotches": 1.5, "veins": 0.3, "halves": 0.6, "saddles": 1,
}  # fmt: skip


def weighted_choice(rng: np.random.Generator, weights: Mapping[str, float]) -> str:
    """One of the keys, with chances in proportion to the values."""
    shares = np.array(list(weights.values()), dtype=float)
    return list(weights)[rng.choice(len(shares), p=shares / shares.sum())]


def draw_colouration(
    rng: np.random.Generator, scheme: str, palette: Sequence[Colour], skin: str
) -> Colouration:
    """Colours of one of the schemes. Camouflage takes those of `palette`, if it has any.

    `skin` is "scaled", "naked", or "leathery" for the fleshy fins of sharks and rays.
    """
    hue, saturation, value, sheen, silver = (rng.uniform(*span) for span in _SCHEMES[scheme])
    flank = _bright(rng) if scheme == "bright" else _rgb(hue, saturation, value)
    back, belly = flank * rng.uniform(0.45, 0.85), _mix(flank, _WHITE, rng.uniform(0.1, 0.75))
    if scheme == "silver":
        hue = float(rng.choice([45, 80, 170, 205, 220]))
        back = _rgb(hue, *rng.uniform((0.1, 0.25), (0.5, 0.58)))
    elif scheme == "dark":
        belly = flank * rng.uniform(1.0, 2.2)
    elif scheme == "bright":
        back = _mix(flank * rng.uniform(0.75, 1), _bright(rng), 0.7 * (rng.random() < 0.2))
        belly = _mix(flank, belly, rng.random())
    elif scheme == "camouflage" and len(palette):
        flank = rng.choice(np.array(palette)) * rng.uniform(0.8, 1.0)
        back, belly = flank * rng.uniform(0.7, 1), _mix(flank, _WHITE, rng.uniform(0.1, 0.5))
    trunk = {"back": back, "flank": flank, "belly": belly, "saddle": rng.uniform(0.25, 0.75)}
    trunk |= {"sheen": sheen, "silver": silver}
    if skin == "scaled":
        trunk["scales"], trunk["scale_contrast"] = rng.uniform((0.012, 0.08), (0.034, 0.5))
        trunk["lateral_line"] = rng.choice([0, -1, -1, 1]) * rng.uniform(0.15, 0.6)
    elif skin == "leathery":
        trunk |= {"sheen": 0.4 * sheen, "silver": 0, "flank": _mix(flank, back, 0.4)}
        trunk |= {"belly": _mix(belly, _WHITE, 0.7), "gill_slits": 5}
    iris = _mix(np.array(_IRISES[rng.integers(len(_IRISES))]), flank, rng.uniform(0, 0.6))
    marks = _tones(rng, trunk) + _marks(rng, scheme, flank, palette, plainer=skin == "leathery")
    return Colouration(trunk, {"iris": iris}, *_fins(rng, scheme, trunk, skin), marks=marks)


def _fins(
    rng: np.random.Generator, scheme: str, trunk: Table, skin: str
) -> tuple[Table, Table, Table, Table]:
    """The keys of the median, tail, pectoral and pelvic fins."""
    colour = _mix(trunk["flank"], trunk["back"], rng.uniform(0.3, 1)) * rng.uniform(0.7, 1.0)
    if skin == "leathery":
        fleshy = {"colour": _mix(trunk["flank"], trunk["back"], 0.7), "opacity": 1, "rays": 0}
        return fleshy, fleshy, fleshy, fleshy
    is_clear = rng.random() < (0.4 if scheme in ("silver", "pale") else 0.12)
    opacity = rng.uniform(0.35, 0.75) if is_clear else rng.uniform(0.88, 1.0)
    median = {"colour": colour, "opacity": opacity, "ray_contrast": rng.uniform(0.03, 0.13)}
    if rng.random() < 0.25:
        margin = _bright(rng) if scheme == "bright" else _WHITE if rng.random() < 0.25 else _BLACK
        median |= {"margin": _mix(colour, margin, 0.75), "margin_width": rng.uniform(0.06, 0.3)}
    tail = median | {"opacity": opacity**0.5}
    pectoral = {
        "colour": _mix(colour, trunk["flank"], 0.4),
        "opacity": opacity * rng.uniform(0.5, 1),
    }
    pectoral["ray_contrast"] = median["ray_contrast"]
    pelvic = median | {"colour": _mix(colour, trunk["belly"], rng.uniform(0, 0.7))}
    if scheme != "camouflage" and rng.random() < (0.45 if scheme == "bright" else 0.15):
        accent = (
            _bright(rng) if scheme == "bright" else _mix(colour, _YELLOW, rng.uniform(0.2, 0.8))
        )
        accent = _mix(accent, colour, rng.uniform(0, 0.4))
        for fin in (median, tail, pectoral, pelvic):
            if rng.random() < (0.85 if fin is tail else 0.5):
                fin["colour"] = accent
    return median, tail, pectoral, pelvic


def _tones(rng: np.random.Generator, trunk: Table) -> list[Table]:
    """What keeps a plain fish from looking painted: iridescent clouds, a dusky crown and a pale
    cheek."""
    between, flank = rng.uniform, trunk["flank"]
    hue, saturation, value = colorsys.rgb_to_hsv(*flank)
    turn = 360 * hue + rng.normal(0, 8 + 70 * (1 - saturation) ** 3)
    glow = _rgb(turn, max(0.8 * saturation, between(0.05, 0.25)), min(1.2 * value + 0.12, 1))
    clouds = {"kind": "blotches", "colour": glow, "softness": 0.8, "irregularity": 0, "cover": 0.4}
    clouds |= {"size": between(0.15, 0.4), "strength": between(0.25, 0.7), "level": (-1, 0.8)}
    crown = {"colour": 0.65 * trunk["back"], "along": (-1, between(0.1, 0.3)), "level": (0.25, 1)}
    cheek = {"colour": _mix(glow, trunk["belly"], 0.5), "along": (0.05, 0.24), "level": (-1, -0.1)}
    washes = [
        wash | {"kind": "patch", "fade": between(0.1, 0.25), "strength": between(0, 0.55)}
        for wash in (crown, cheek)
    ]
    return [clouds | {"sheen": min(trunk["sheen"] + 0.25, 1)}, *washes]


def _marks(
    rng: np.random.Generator,
    scheme: str,
    flank: np.ndarray,
    palette: Sequence[Colour],
    plainer: bool,
) -> list[Table]:
    """Faint mottling, one pattern or none, and at times a spot."""
    between = rng.uniform
    dark = _mix(flank * between(0.25, 0.6), _BLACK, 0.3)
    mottling = {"kind": "blotches", "colour": dark, "softness": 0.7, "irregularity": 0}
    marks = [mottling | {"strength": between(0.08, 0.3), "size": between(0.04, 0.16), "cover": 0.4}]
    marks[0]["fins"] = True
    if scheme == "camouflage":
        colours = [*np.array(palette).reshape(-1, 3), dark, _mix(flank, _WHITE, 0.5)]
        for size in between((0.06, 0.02), (0.16, 0.05)):
            mark = {"kind": "blotches", "colour": colours[rng.integers(len(colours))], "size": size}
            mark |= {"strength": between(0.3, 0.85), "cover": between(0.2, 0.45), "fins": True}
            mark["softness"] = between(0.2, 0.7)
            marks.append(mark | {"irregularity": between(0.3, 0.8), "level": (-0.7, 1)})
        return marks
    colour, strength = dark, between(0.25, 0.9)
    if scheme == "bright":
        colour, strength = (_BLACK, _WHITE, _bright(rng))[rng.integers(3)], between(0.7, 1)
    elif rng.random() < (0.8 if scheme == "dark" else 0.2):
        colour = _mix(flank, _WHITE if rng.random() < 0.7 else _YELLOW, between(0.4, 0.9))
    plain = {"plain": 30 if plainer else {"silver": 12, "dark": 22, "bright": 4}.get(scheme, 7)}
    pattern = weighted_choice(rng, _PATTERNS | plain)
    if pattern != "plain":
        marks.append({"colour": colour, "strength": strength} | _pattern(rng, pattern))
    if rng.random() < 0.14 and not plainer:
        along, level = ((0.76, 0.1), (0.58, 0.4), (0.27, 0.3), (0.45, 0.15))[rng.integers(4)]
        size = between(0.03, 0.075)
        spot = {"kind": "spot", "along": (along, along), "level": (level, level), "size": size}
        if rng.random() < 0.35:  # an ocellus
            marks.append(spot | {"colour": _mix(flank, _WHITE, 0.8), "size": 1.45 * size})
        marks.append(spot | {"colour": _BLACK, "strength": between(0.6, 1)})
    return marks


def _pattern(rng: np.random.Generator, name: str) -> Table:
    """The keys of a mark, but for its colour and strength."""

    def drawn(kind: str, **spans: tuple[float, float]) -> Table:
        return {"kind": kind} | {key: rng.uniform(*span) for key, span in spans.items()}

    lower = {"level": (rng.uniform(-0.9, -0.2), 1)}
    match name:
        case "bars":
            mark = drawn("bars", size=(0.05, 0.13), cover=(0.2, 0.5), softness=(0.1, 0.4))
            return (
                mark
                | drawn("bars", irregularity=(0.05, 0.35), slant=(-10, 15))
                | lower
                | {"along": (0.2, 0.82)}
            )
        case "bands":
            mark = drawn("bars", size=(0.2, 0.36), cover=(0.2, 0.45), softness=(0.03, 0.12))
            return (
                mark
                | drawn("bars", shift=(0.05, 0.25), slant=(-15, 25), irregularity=(0.05, 0.2))
                | {"fins": True}
            )
        case "saddles":
            mark = drawn("bars", size=(0.09, 0.18), cover=(0.3, 0.55), softness=(0.2, 0.5))
            return mark | {"irregularity": 0.5, "level": (rng.uniform(-0.2, 0.4), 1)}
        case "stripes":
            mark = drawn("stripes", size=(0.022, 0.07), cover=(0.2, 0.5), irregularity=(0.03, 0.2))
            return (
                mark
                | lower
                | {"slant": max(rng.uniform(-30, 20), 0), "along": (rng.uniform(0, 0.25), 0.85)}
            )
        case "midline":
            mark = drawn(
                "stripes", cover=(0.03, 0.11), softness=(0.012, 0.05), shift=(-0.01, 0.025)
            )
            return mark | {
                "size": 0.5,
                "irregularity": 0.03,
                "along": (rng.uniform(-0.1, 0.25), 0.9),
            }
        case "dots":
            mark = drawn("dots", size=(0.018, 0.06), cover=(0.08, 0.3), softness=(0.1, 0.25))
            return mark | lower | {"fins": bool(rng.random() < 0.5)}
        case "halves":
            edge, fade = rng.uniform((0.25, 0.03), (0.75, 0.3))
            along = (-1, edge) if rng.random() < 0.35 else (edge, 2)
            return {"kind": "patch", "along": along, "fade": fade, "fins": True}
    mark = drawn(name, size=(0.03, 0.16), cover=(0.15, 0.4), softness=(0.08, 0.4))
    return mark | drawn(name, irregularity=(0.2, 0.7)) | lower


def _bright(rng: np.random.Generator) -> np.ndarray:
    saturation, value = (rng.uniform(*span) for span in _SCHEMES["bright"][1:3])
    return _rgb(rng.choice(_BRIGHT_HUES) + rng.uniform(-5, 5), saturation, value)


def _rgb(hue: float, saturation: float, value: float) -> np.ndarray:
    return np.array(colorsys.hsv_to_rgb(hue % 360 / 360, saturation, value))


def _mix(first: np.ndarray, second: np.ndarray, share: float) -> np.ndarray:
    return np.clip(first + share * (second - first), 0, 1)
