"""The harmonic limits of EN 50160, IEEE 519 and IEC 61000-3-2."""

import math
from bisect import bisect_left, bisect_right
from dataclasses import dataclass


@dataclass(frozen=True)
class Limits:
    """One table of a standard, in %. `total` bounds the orders 2 to `last_order` together."""

    title: str
    by_order: dict[int, float]
    total: float | None
    last_order: int


# The highest nominal voltage between lines of each class.
EN50160_CLASSES = (1e3, 36e3)
IEEE519_VOLTAGE_CLASSES = (1e3, 69e3, 161e3)
IEEE519_CURRENT_CLASSES = (69e3, 161e3)

_EN50160_ODD = {3: 5, 5: 6, 7: 5, 9: 1.5, 11: 3.5, 13: 3, 15: 0.5, 17: 2, 19: 1.5, 21: 0.5}
_EN50160 = {**dict.fromkeys(range(6, 25, 2), 0.5), 2: 2, 4: 1, **_EN50160_ODD, 23: 1.5, 25: 1.5}

# Each class's name, the limit of each order, and the THD's.
_IEEE519_VOLTAGE = (
    ("up to 1 kV", 5.0, 8.0),
    ("1 to 69 kV", 3.0, 5.0),
    ("69 to 161 kV", 1.5, 2.5),
    ("above 161 kV", 1.0, 1.5),
)
# The least I_sc / I_L of each row, its name, the odd orders' limit in each band, and the TDD's.
_IEEE519_TO_69_KV = (
    (1000, "above 1000", (15, 7, 6, 2.5, 1.4), 20.0),
    (100, "100 to 1000", (12, 5.5, 5, 2, 1), 15.0),
    (50, "50 to 100", (10, 4.5, 4, 1.5, 0.7), 12.0),
    (20, "20 to 50", (7, 3.5, 2.5, 1, 0.5), 8.0),
    (0, "below 20", (4, 2, 1.5, 0.6, 0.3), 5.0),
)
_IEEE519_ABOVE_161_KV = (
    (50, "50 and above", (3, 1.5, 1.15, 0.45, 0.22), 3.75),
    (25, "25 to 50", (2, 1, 0.75, 0.3, 0.15), 2.5),
    (0, "below 25", (1, 0.5, 0.38, 0.15, 0.1), 1.5),
)
_IEEE519_CURRENT = (
    ("", _IEEE519_TO_69_KV, 1.0),
    ("69 to 161 kV, ", _IEEE519_TO_69_KV, 0.5),
    ("above 161 kV, ", _IEEE519_ABOVE_161_KV, 1.0),
)
_IEEE519_BAND_STARTS = (11, 17, 23, 35)

_CLASS_A_AMPERES = {
    **{order: (2.25 if order % 2 else 1.84) / order for order in range(2, 41)},
    **{2: 1.08, 3: 2.30, 4: 0.43, 5: 1.14, 6: 0.30, 7: 0.77, 9: 0.40, 11: 0.33, 13: 0.21},
}
_CLASS_C_PERCENT = {2: 2.0, 3: 30.0, 5: 10.0, 7: 7.0, 9: 5.0} | dict.fromkeys(range(11, 40, 2), 3.0)
_CLASS_D_MILLIAMPERES_PER_WATT = {3: 3.4, 5: 1.9, 7: 1.0, 9: 0.5, 11: 0.35} | {
    order: 3.85 / order for order in range(13, 40, 2)
}
IEC_MOST_AMPERES = 16.0
IEC_WATTS = {"C": (25.0, math.inf), "D": (75.0, 600.0)}  # above the first, up to the second


def en50160_voltage(level: float) -> Limits:
    """Low and medium voltage have the same table. A `level` of 0 is either."""
    name = "low or medium" if not level else "low" if level <= EN50160_CLASSES[0] else "medium"
    by_order = {order: float(_EN50160[order]) for order in sorted(_EN50160)}
    return Limits(f"EN 50160:2010, {name} voltage", by_order, 8.0, 40)


def ieee519_voltage(edition: int, level: float) -> Limits:
    name, each, total = _IEEE519_VOLTAGE[bisect_left(IEEE519_VOLTAGE_CLASSES, level)]
    by_order = dict.fromkeys(range(2, 51), each)
    return Limits(f"IEEE 519-{edition}, voltage, {name}", by_order, total, 50)


def ieee519_current(edition: int, level: float, short_circuit_ratio: float) -> Limits:
    system, rows, scale = _IEEE519_CURRENT[bisect_left(IEEE519_CURRENT_CLASSES, level)]
    _, name, bands, total = next(row for row in rows if short_circuit_ratio >= row[0])

    def limit(order: int) -> float:
        even_share = 0.25 if edition == 2014 else 0.5 if order <= 6 else 1.0
        band = bands[bisect_right(_IEEE519_BAND_STARTS, order)]
        return scale * band * (1.0 if order % 2 else even_share)

    title = f"IEEE 519-{edition}, current, {system}I_sc/I_L {name}"
    return Limits(title, {order: limit(order) for order in range(2, 51)}, scale * total, 50)


def iec61000_3_2(equipment: str, fundamental: float, watts: float, power_factor: float) -> Limits:
    """For the class `equipment`, in % of a `fundamental` of so many amperes."""
    if equipment == "C":
        by_order = _CLASS_C_PERCENT | {3: _CLASS_C_PERCENT[3] * power_factor}
    elif equipment == "D":
        by_order = {
            order: 100 * min(1e-3 * each * watts, _CLASS_A_AMPERES[order]) / fundamental
            for order, each in _CLASS_D_MILLIAMPERES_PER_WATT.items()
        }
    else:
        scale = 150 if equipment == "B" else 100
        by_order = {order: scale * each / fundamental for order, each in _CLASS_A_AMPERES.items()}
    return Limits(f"IEC 61000-3-2:2014, class {equipment}", by_order, None, 40)
