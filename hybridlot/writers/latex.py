"""Tables as LaTeX that needs only booktabs, in which any text stays text."""

import re
import textwrap
import unicodedata
from collections.abc import Sequence

_WRAP_ABOVE = 45  # characters of a cell, above which its column is a paragraph
_HEADER_WIDTH = 9  # characters of a header's line, unless a word or a cell is longer
_SYMBOLS = {
    **{character: f"\\{character}" for character in "#%&_{}"},
    # As text these three come from a font that a small TeX has only as Type 3.
    **{"$": r"$\$$", "£": r"$\mathsterling$", "§": r"$\mathsection$"},
    "\\": r"\textbackslash{}",
    "^": r"\textasciicircum{}",
    "~": r"\textasciitilde{}",
    "<": r"\textless{}",
    ">": r"\textgreater{}",
    "|": r"\textbar{}",
    '"': r"\texttt{\char34}",  # LaTeX's default text font has no straight quotes
    "µ": r"$\mu$",
    "`": r"\`{}",
    "[": "{[}",  # after \\ these two would be its arguments
    "*": "{*}",
    **{"–": "{--}", "—": "{---}", "‘": "{`}", "’": "{'}", "“": "{``}", "”": "{''}"},
    **{"ß": r"\ss{}", "æ": r"\ae{}", "Æ": r"\AE{}", "œ": r"\oe{}", "Œ": r"\OE{}", "ı": r"\i{}"},
    **{"ø": r"\o{}", "Ø": r"\O{}", "ł": r"\l{}", "Ł": r"\L{}"},
    **{"€": r"\texteuro{}", "°": r"$^\circ$", "²": "$^2$", "³": "$^3$", "−": "$-$", "±": r"$\pm$"},
    **{"×": r"$\times$", "÷": r"$\div$", "·": r"$\cdot$", "√": r"$\surd$", "∞": r"$\infty$"},
    **{"≤": r"$\le$", "≥": r"$\ge$", "≈": r"$\approx$", "≠": r"$\ne$", "→": r"$\to$"},
}
_ACCENTS = {
    **{"\u0300": "`", "\u0301": "'", "\u0302": "^", "\u0303": "~", "\u0304": "=", "\u0306": "u"},
    **{"\u0307": ".", "\u0308": '"', "\u030a": "r", "\u030b": "H", "\u030c": "v", "\u0327": "c"},
}
# These Greek letters look like Latin letters and have no command.
_AS_LATIN = str.maketrans("ΑΒΕΖΗΙΚΜΝΟΡΤΧο", "ABEZHIKMNOPTXo")


def escaped(text: str) -> str:
    """What pdfLaTeX has no glyph for is set as its code point, and as itself by XeTeX or LuaTeX."""
    text = " ".join(unicodedata.normalize("NFC", text).translate(_AS_LATIN).split())
    # Braces keep two of a character from joining, as two hyphens would into a dash.
    return "".join(
        _character(each) + "{}" * (each in "-'," and following == each)
        for each, following in zip(text, f"{text[1:]} ", strict=False)
    )


def _character(character: str) -> str:
    if character in _SYMBOLS:
        return _SYMBOLS[character]
    if not character.isprintable():
        return ""
    if character.isascii():
        return character
    name = unicodedata.name(character, "")
    if greek := re.fullmatch(r"GREEK (SMALL|CAPITAL) LETTER (\w+)", name):
        letter = greek[2].lower().replace("lamda", "lambda")
        if "Α" <= character <= "ω":
            return f"$\\{letter.title() if greek[1] == 'CAPITAL' else letter}$"
    parts = unicodedata.normalize("NFKD", character)
    base, mark = parts[0], parts[1:]
    if base.isascii() and base.isalpha() and mark in _ACCENTS:
        return f"\\{_ACCENTS[mark]}{{{base}}}"
    if parts.isascii():  # such as … and ™
        return escaped(parts)
    return rf"\ifdefined\Umathchar {character}\else{{[}}U+{ord(character):04X}]\fi{{}}"


def tabular(headers: Sequence[str], rows: Sequence[Sequence[str]], left: tuple[int, ...]) -> str:
    """A bare tabular, for a table environment of the reader's own."""
    widths = [max(map(len, column)) for column in zip(*rows, strict=True)] or [0] * len(headers)
    sides = ["l" if at in left else "r" for at in range(len(widths))]
    columns = "".join(
        r"p{0.35\linewidth}" if width > _WRAP_ABOVE else side
        for side, width in zip(sides, widths, strict=True)
    )
    lines = [r"% Needs \usepackage{booktabs}", rf"\begin{{tabular}}{{{columns}}}", r"\toprule"]
    if any(headers):
        lines += [" & ".join(map(_header, headers, sides, widths)) + r" \\", r"\midrule"]
    lines += [" & ".join(map(escaped, row)) + r" \\" for row in rows]
    return "\n".join([*lines, r"\bottomrule", r"\end{tabular}", ""])


def _header(text: str, side: str, width: int) -> str:
    """On several lines where it is wider than its column, so that the table fits a page."""
    lines = textwrap.wrap(
        text, max(width, _HEADER_WIDTH), break_long_words=False, break_on_hyphens=False
    )
    if len(lines) < 2:
        return escaped(text)
    stacked = r"\\".join(map(escaped, lines))
    return rf"\begin{{tabular}}[b]{{@{{}}{side}@{{}}}}{stacked}\end{{tabular}}"
