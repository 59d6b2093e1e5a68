"""Users' text, made fit to show."""


def one_line(text: str) -> str:
    """`text` without line breaks or control characters, fit for a comment or a terminal."""
    return " ".join("".join(c if c.isprintable() else " " for c in text).split())
