"""Numbers with their units, as results spell them."""

import math

UNDEFINED = "undefined"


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


def instant(time: float, period: float) -> str:
    """A time, to two digits of the mains period."""
    decimals = 1 - math.floor(math.log10(period)) if period > 0 else 6
    return f"{round(time, decimals) + 0.0:.12g} s"


def power_in(value: float, unit: str, beside: float = 0.0) -> str:
    """With the prefix and the decimals that suit the larger of it and a power `beside` it."""
    size = max(abs(value), beside)
    factor, prefix = (1e6, "M") if size >= 1e6 else (1e3, "k") if size >= 1e3 else (1, "")
    if not 1 <= size < 1e9:
        return quantity(value, unit)
    decimals = 4 - len(str(int(size / factor)))
    return minus(f"{round(value / factor, decimals) + 0.0:.{decimals}f} {prefix}{unit}")


def minus(number: str) -> str:
    return number.replace("-", "−")
