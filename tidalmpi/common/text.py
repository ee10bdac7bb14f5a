"""Text and numbers as people and their programs write them."""

from __future__ import annotations

import codecs
import re

_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)
# Spaces that look like a space, and marks that look like nothing.
_BLANKS = {
    **dict.fromkeys(map(ord, "\u00a0\u2007\u2009\u202f\x0c"), " "),
    0xFEFF: None,
    0x200B: None,
    0x1A: None,
}
MINUS_SIGNS = dict.fromkeys(map(ord, "\u2010\u2011\u2012\u2013\u2014\u2212"), "-")
_FORTRAN = re.compile(r"([-+]?(?:\d+\.\d*|\.\d+))([-+]\d{3})")


def decode(data: bytes) -> str:
    """Decode a file by its byte-order mark, or as UTF-8, or as a Windows code page."""
    encoding = next((name for mark, name in _MARKS if data.startswith(mark)), "utf-8")
    if encoding == "utf-8" and data[:64].count(0) > len(data[:64]) // 4:  # UTF-16 with no mark
        encoding = "utf-16-be" if data[0] == 0 else "utf-16-le"
    try:
        text = data.decode(encoding)
    except UnicodeDecodeError:
        text = data.removeprefix(codecs.BOM_UTF8).decode("cp1252", errors="replace")
    return re.sub(r"\r*\n|\r", "\n", text.translate(_BLANKS))


def to_float(token: str) -> float:
    """Like `float`, and also reads Fortran's 1.d7 and 1.0-100, and a typeset minus."""
    try:
        return float(token)
    except ValueError:
        token = token.translate(MINUS_SIGNS).lower().replace("d", "e")
        match = _FORTRAN.fullmatch(token)
        return float("e".join(match.groups()) if match else token)
