"""Numbers and names as the report spells them."""

from collections.abc import Sequence

UNDEFINED = "undefined"


def printable(text: str) -> str:
    """`text` without the control characters that XML forbids and UTF-8 cannot hold."""
    if text.isprintable():
        return text
    return "".join(c if c.isprintable() or c == "\n" else " " if c.isspace() else "�" for c in text)


def percent(value: float | None) -> str:
    if value is None:
        return UNDEFINED
    return f"{value:.2f} %" if abs(value) < 1e5 else f"{value:.3g} %"


def quantity(value: float | None, unit: str = "", digits: int = 4) -> str:
    if value is None:
        return UNDEFINED
    number = f"{value:.0f}" if 10 ** (digits - 1) <= abs(value) < 1e7 else f"{value:#.{digits}g}"
    return f"{minus(number.rstrip('.')) if value else 0} {unit}".rstrip()


def duration(seconds: float | None) -> str:
    if seconds is None:
        return UNDEFINED
    factor, unit = (1e6, "µs") if seconds < 1e-3 else (1e3, "ms") if seconds < 1 else (1, "s")
    return quantity(seconds * factor, unit, 3)


def titled(name: str, unit: str) -> str:
    return f"{name} ({unit})" if unit else name


def minus(number: str) -> str:
    return number.replace("-", "−")


def counted(count: int, noun: str) -> str:
    return f"{count:,} {noun}{'' if count == 1 else 's'}"


def listed(names: Sequence[str], most: int = 6) -> str:
    words = [*names[:most], f"{len(names) - most} more"] if len(names) > most else list(names)
    return f"{', '.join(words[:-1])} and {words[-1]}" if len(words) > 1 else "".join(words)
