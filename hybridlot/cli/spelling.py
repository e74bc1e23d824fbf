"""Readable stand-ins for the characters that a stream's encoding lacks."""

import codecs
import re
import unicodedata

SPELL_OUT = "hybridlot.spell_out"  # an error handler for encoding
_SIGNS = {
    **dict.fromkeys("─━−–—", "-"),
    **dict.fromkeys("‘’′", "'"),
    **dict.fromkeys("“”", '"'),
    **dict.fromkeys("·×", "*"),
    **{"±": "+/-", "÷": "/", "≤": "<=", "≥": ">=", "≠": "!=", "≈": "~", "→": "->", "∞": "inf"},
    **{"²": "^2", "½": "1/2", "‰": " per mille", "µ": "u", "ß": "ss"},
    **{"€": "EUR", "£": "GBP", "¥": "JPY", "₹": "INR"},
}
_GREEK = re.compile(r"GREEK (?:SMALL|CAPITAL) LETTER (\w+)")


def spelt(text: str, encoding: str) -> str:
    return text.encode(encoding, SPELL_OUT).decode(encoding)


def _stand_in(text: str, at: int) -> str:
    character = text[at]
    if character in _SIGNS:
        return _SIGNS[character]
    beside = text[max(at - 1, 0) : at] + text[at + 1 : at + 2]
    is_symbol = not any(each.isalpha() and not each.isascii() for each in beside)
    if is_symbol and (greek := _GREEK.fullmatch(unicodedata.name(character, ""))):
        name = greek[1].replace("LAMDA", "LAMBDA")
        return name.title() if character.isupper() else name.lower()
    parts = unicodedata.normalize("NFKD", character)
    unaccented = "".join(part for part in parts if not unicodedata.combining(part))
    # An escape at least keeps two names in another script apart.
    return unaccented if unaccented.isascii() else ascii(character)[1:-1]


def _spell_out(error: UnicodeError) -> tuple[str, int]:
    if not isinstance(error, UnicodeEncodeError):
        raise error
    return "".join(_stand_in(error.object, at) for at in range(error.start, error.end)), error.end


codecs.register_error(SPELL_OUT, _spell_out)
