"""What one cell of a table holds."""

import re
import unicodedata
from enum import Enum
from functools import lru_cache

SI_PREFIXES = {"p": 1e-12, "n": 1e-9, "u": 1e-6, "μ": 1e-6, "m": 1e-3, "k": 1e3, "K": 1e3, "M": 1e6}
TIME_UNITS = {"s": 1.0, "ms": 1e-3, "us": 1e-6, "ns": 1e-9, "min": 60.0, "h": 3600.0, "d": 86400.0}
_TIME_WORDS = {
    "s": r"s|S|(?i:secs?|sek|seconds?|sekunden?)",
    "ms": r"(?i:ms|msecs?|milli(?:s|se[ck]s?|seconds?|sekunden?))",
    "us": r"(?i:[uµμ]s|[uµμ]secs?|mi[ck]ro(?:s|se[ck]s?|seconds?|sekunden?))",
    "ns": r"(?i:ns|nsecs?|nano(?:s|se[ck]s?|seconds?|sekunden?))",
    "min": r"(?i:min|minutes?)",
    "h": r"h|(?i:hours?)",
    "d": r"(?i:days?)",
}
_LONGEST = 80

_NUMBER = re.compile(
    r"(?P<sign>[-+]?) ?"
    r"(?P<digits>(?:[1-9]\d{0,2}(?:[, ']\d{3})+|\d+)(?:\.\d*)?|\.\d+)(?:[eEdD](?P<power>[-+]?\d+))?"
    rf"(?P<minus>-?) ?(?P<prefix>[{''.join(SI_PREFIXES)}]?)(?P<unit>V|A|s|W|Hz|%|)"
)
_MISSING = re.compile(
    r"[-+]?(?:nan|inf|infinity|∞|ol|over)|n/?a|null|none|[-*?#]+|#[A-Z/0]+[!?]?|1\.#\w+", re.I
)
_DATE = r"\d{1,4}[-/. ](?:\d{1,2}|[^\W\d]{3,9}\.?)[-/. ]\d{1,4}|[^\W\d]{3,9}\.? \d{1,2},? \d{4}"
DATE = re.compile(_DATE)
STAMP = re.compile(
    rf"['\s]*(?:(?P<date>{_DATE})(?:T|[,_-]?\s*))?(?P<hour>\d{{1,3}}):(?P<minute>\d\d?):"
    r"(?P<second>\d\d?(?:[.,:]\d+)?)\s*(?P<half>[AaPp][Mm])?\s*"
    r"(?:Z|[A-Z]{3,4})?(?:(?P<east>[-+]\d\d):?(?P<east_minutes>\d\d)?)?\s*"
)
_SHORT_STAMP = re.compile(rf"(?:(?:{_DATE})[T ]+)?\d\d?:\d\d(?:[.,]\d+)?(?: ?[AP]M)?")
_SWAP_MARKS = str.maketrans(",.", ".,")


class Cell(Enum):
    EMPTY = "empty"
    MISSING = "missing"  # says that there is no value, as NaN and #DIV/0! do
    NUMBER = "number"
    DATE = "date"
    STAMP = "stamp"  # a time of day, with or without a date
    TEXT = "text"


VALUES = (Cell.NUMBER, Cell.DATE, Cell.STAMP)


def seconds_in(unit: str) -> float | None:
    found = (key for key, words in _TIME_WORDS.items() if re.fullmatch(words, unit))
    return TIME_UNITS.get(next(found, ""))


def with_point(text: str, decimal: str) -> str:
    return text.translate(_SWAP_MARKS) if decimal == "," else text


def quantity(text: str, decimal: str) -> tuple[float, str] | None:
    """A number as people write it, such as −1 234,5 or 20 mV, and the unit that it is then in."""
    if len(text) > _LONGEST:
        return None
    if not text.isascii():
        text = unicodedata.normalize("NFKC", text).replace("−", "-").replace("–", "-")
    text = with_point(text.strip(), decimal)
    if text.startswith("(") and text.endswith(")"):
        text = f"-{text[1:-1]}"
    if not (match := _NUMBER.fullmatch(text)):
        return None
    digits = re.sub("[, ']", "", match["digits"])
    value = float(f"{digits}e{match['power'] or 0}") * SI_PREFIXES.get(match["prefix"], 1.0)
    return -value if "-" in (match["sign"], match["minus"]) else value, match["unit"]


@lru_cache(maxsize=4096)
def classify(text: str) -> Cell:
    text = text.strip()
    if not text:
        return Cell.EMPTY
    if len(text) > _LONGEST:
        return Cell.TEXT
    if quantity(text, ".") or quantity(text, ","):
        return Cell.NUMBER
    if _MISSING.fullmatch(text):
        return Cell.MISSING
    if STAMP.fullmatch(text) or _SHORT_STAMP.fullmatch(text):
        return Cell.STAMP
    return Cell.DATE if DATE.fullmatch(text) else Cell.TEXT
