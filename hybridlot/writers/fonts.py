"""Finding installed fonts for the characters that Matplotlib's own font lacks."""

from __future__ import annotations

import re
import warnings
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from typing import TYPE_CHECKING, TypeVar

if TYPE_CHECKING:
    from matplotlib.font_manager import FontEntry

_MISSING = r"Glyph (\d+) .*missing"
_PLACEHOLDERS = re.compile(r"last ?resort|adobe ?blank", re.IGNORECASE)  # a box for everything

Drawn = TypeVar("Drawn")
Drawing = Callable[[list[str]], Drawn]  # is given the font families to fall back on


class MissingGlyphs(UserWarning):
    """A picture shows boxes in place of some characters."""


def with_fonts(draw: Drawing[Drawn]) -> Drawn:
    """Draws again with other fonts if characters were missing, and warns if some still are."""
    drawn, missing = _attempt(draw, [])
    if missing:
        with _installed() as fonts:
            if families := _covering(missing, fonts):
                drawn, missing = _attempt(draw, families)
    if missing:
        shown = " ".join(map(chr, sorted(missing)[:10])) + " and more" * (len(missing) > 10)
        warnings.warn(
            f"no installed font has {shown}, so the plot shows boxes there; "
            "install a font for that script, such as one of the Noto Sans family",
            MissingGlyphs,
            stacklevel=2,
        )
    return drawn


def _attempt(draw: Drawing[Drawn], families: list[str]) -> tuple[Drawn, set[int]]:
    with warnings.catch_warnings(record=True) as caught:
        warnings.filterwarnings("always", _MISSING)
        drawn = draw(families)
    missing = set()
    for each in caught:
        if glyph := re.match(_MISSING, str(each.message)):
            missing.add(int(glyph[1]))
        else:
            warnings.showwarning(each.message, each.category, each.filename, each.lineno)
    return drawn, {code for code in missing if chr(code).isprintable()}


@contextmanager
def _installed() -> Iterator[list[FontEntry]]:
    """Matplotlib lists the fonts once and for all, so newer ones are added temporarily."""
    from matplotlib.font_manager import findSystemFonts, fontManager

    listed = fontManager.ttflist
    fontManager.ttflist = list(listed)
    try:
        for path in sorted(set(findSystemFonts()) - {font.fname for font in listed}):
            with suppress(OSError, RuntimeError, ValueError):  # damaged, or only bitmaps
                fontManager.addfont(path)
        yield fontManager.ttflist
    finally:
        fontManager.ttflist = listed


def _covering(missing: set[int], fonts: list[FontEntry]) -> list[str]:
    """Few families that have the characters between them, plain sans-serif ones by choice."""
    from matplotlib.ft2font import FT2Font

    has: dict[str, set[int]] = {}
    for font in sorted(fonts, key=_plainest_first):
        if font.name not in has and not _PLACEHOLDERS.search(font.name):
            with suppress(OSError, RuntimeError):  # removed since it was listed
                face = FT2Font(font.fname)
                has[font.name] = {code for code in missing if face.get_char_index(code)}
    families = []
    while any(has.values()):
        families.append(best := max(has, key=lambda name: len(has[name])))
        has = {name: codes - has[best] for name, codes in has.items()}
    return families


def _plainest_first(font: FontEntry) -> tuple[bool, bool, bool, str]:
    regular = font.weight in (400, "normal", "regular")
    return font.style != "normal", not regular, "Sans" not in font.name, font.name
