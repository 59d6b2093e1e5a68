"""Bytes to text, however a Windows editor, a spreadsheet or an instrument saved them."""

import codecs

from cosim.errors import InputError

CODE_PAGE = "cp1252"

# UTF-32 goes first, as its little-endian mark begins with that of UTF-16.
_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
    (codecs.BOM_UTF8, "utf-8-sig"),
)


def encoding_of(start: bytes, given: str | None = None) -> str:
    """The encoding of text that begins with `start`.

    A byte-order mark decides; then `given`; then UTF-16 or UTF-8 if the bytes look like it; and
    failing those, the Western Windows code page.
    """
    for mark, encoding in _MARKS:
        if start.startswith(mark):
            return encoding
    if given:
        return require_encoding(given)
    even, odd = start[0:2000:2], start[1:2000:2]
    for high, low, encoding in ((odd, even, "utf-16-le"), (even, odd, "utf-16-be")):
        if high.count(0) > 0.7 * len(high) and low.count(0) < 0.1 * len(low):
            return encoding
    try:
        codecs.getincrementaldecoder("utf-8")().decode(start)
    except UnicodeDecodeError:
        return CODE_PAGE
    return "utf-8"


def require_encoding(name: str) -> str:
    try:
        "".encode(name)
        b"0000".decode(name, errors="replace")
    except (LookupError, ValueError):
        raise InputError(
            f"There is no text encoding '{name}'. Usual ones are utf-8, cp1252, cp1251 and gbk."
        ) from None
    return name


def decode(data: bytes, name: object, encoding: str | None = None) -> str:
    """The text in `data`, with "\\n" for every kind of line end. `name` is for errors."""
    found = encoding_of(data + b"\n\n", encoding)
    try:
        text = data.decode(found, errors="replace" if found == CODE_PAGE else "strict")
    except UnicodeError as error:
        raise InputError(f"{name} is not text in {found}: {error}. Save it as UTF-8.") from None
    if "\0" in text.rstrip("\0"):
        raise InputError(f"{name} is not a text file.")
    return text.rstrip("\0\x1a").replace("\r\n", "\n").replace("\r", "\n")
