"""The harmonic limits of EN 50160:2010 and IEEE 519-2014, in percent."""

from dataclasses import dataclass


@dataclass(frozen=True)
class Limits:
    """One table of a standard. `total` bounds the orders 2 to `last_order` together."""

    title: str
    by_order: dict[int, float]
    total: float
    last_order: int


_EN50160_ODD = {3: 5, 5: 6, 7: 5, 9: 1.5, 11: 3.5, 13: 3, 15: 0.5, 17: 2, 19: 1.5, 21: 0.5}
_EN50160 = {**dict.fromkeys(range(6, 25, 2), 0.5), 2: 2, 4: 1, **_EN50160_ODD, 23: 1.5, 25: 1.5}

# The least I_sc / I_L of each row, its name, the odd orders' limit in each band, and the TDD's.
_IEEE519_CURRENT = (
    (1000, "above 1000", (15, 7, 6, 2.5, 1.4), 20),
    (100, "100 to 1000", (12, 5.5, 5, 2, 1), 15),
    (50, "50 to 100", (10, 4.5, 4, 1.5, 0.7), 12),
    (20, "20 to 50", (7, 3.5, 2.5, 1, 0.5), 8),
    (0, "below 20", (4, 2, 1.5, 0.6, 0.3), 5),
)
_IEEE519_BAND_STARTS = (11, 17, 23, 35)

LOW_VOLTAGE = 1e3
MEDIUM_VOLTAGE = 69e3


def en50160_voltage() -> Limits:
    by_order = {order: float(_EN50160[order]) for order in sorted(_EN50160)}
    return Limits("EN 50160:2010, low voltage", by_order, 8.0, 40)


def ieee519_voltage(level: float) -> Limits:
    """For a system of `level` volts between lines, up to 69 kV."""
    name, each, total = (
        ("up to 1 kV", 5.0, 8.0) if level <= LOW_VOLTAGE else ("1 to 69 kV", 3.0, 5.0)
    )
    return Limits(f"IEEE 519-2014, voltage, {name}", dict.fromkeys(range(2, 51), each), total, 50)


def ieee519_current(short_circuit_ratio: float) -> Limits:
    """For systems of 120 V to 69 kV. Even orders get a quarter of their band's limit."""
    _, name, bands, total = next(row for row in _IEEE519_CURRENT if short_circuit_ratio >= row[0])
    by_order = {
        order: bands[sum(order >= start for start in _IEEE519_BAND_STARTS)]
        / (1 if order % 2 else 4)
        for order in range(2, 51)
    }
    return Limits(f"IEEE 519-2014, current, I_sc/I_L {name}", by_order, float(total), 50)
