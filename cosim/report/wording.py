"""Names and lists as the report spells them."""

from collections.abc import Sequence


def printable(text: str) -> str:
    """`text` without the control characters that XML forbids and UTF-8 cannot hold."""
    if text.isprintable():
        return text
    return "".join(c if c.isprintable() or c == "\n" else " " if c.isspace() else "�" for c in text)


def titled(name: str, unit: str) -> str:
    return f"{name} ({unit})" if unit else name


def counted(count: int, noun: str) -> str:
    return f"{count:,} {noun}{'' if count == 1 else 's'}"


def listed(names: Sequence[str], most: int = 6) -> str:
    words = [*names[:most], f"{len(names) - most} more"] if len(names) > most else list(names)
    return f"{', '.join(words[:-1])} and {words[-1]}" if len(words) > 1 else "".join(words)
