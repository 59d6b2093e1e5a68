"""The time between rows, where only the lines above a table state it."""

import math
import re
import unicodedata
from collections.abc import Callable, Iterator
from contextlib import suppress
from dataclasses import dataclass
from decimal import Decimal
from itertools import pairwise

from cosim.errors import InputError
from cosim.recordings.cells import quantity, seconds_in, with_point
from cosim.recordings.layout import Layout, split
from cosim.recordings.source import Source

_SAMPLE = r"(?:sampl(?:e|ing)|abtast)[ _-]?"
_KEY = re.compile(
    rf"(?:(?P<step>{_SAMPLE}(?:intervall?|period|time|zeit)|time[ _]?(?:interval|step|increment)"
    r"|delta[ _]?[xt]|hresolution|x[ _]?incr(?:ement)?|\btinc|\bdt)"
    r"|(?P<per_cycle>(?:samples|points)(?: per | a |/)(?:cycle|period))"
    rf"|(?P<rate>{_SAMPLE}(?:rate|freq(?:uency|uenz)?)|samples(?: per |/)sec(?:ond)?|\bfs)"
    r"|(?P<mains>(?:line|nominal|system|mains|power|grid)[ _]?freq(?:uency)?|^\W*frequency))"
    r"(?![a-z])"
    r"(?: ?[(\[](?P<unit>[^()\[\]]*)[)\]]| in (?P<worded>[^\s:=,;]+)|_(?P<joined>[a-zμ]+))?",
    re.IGNORECASE,
)
_AMOUNT = re.compile(
    r"(?:CH\d:)?\(?\+?(?P<number>(?:\d{1,3}(?:[ ']\d{3})+|\d|\.\d)"
    r"[\d.,]*(?<![.,])(?:[eE][-+]?\d+)?)"
    r"\s*[(\[]?(?P<unit>per \w+|[^\W\d][^\s,;()\[\]]*(?: (?:per|a|/) \w+)?|1/s|/s|)"
)
_SAMPLES_PER = r"(?:1|sa?|samples?|pts|points)?(?: ?/ ?| ?per | a )"
_PER_SECOND = re.compile(rf"(?P<prefix>[kMG]?)(?i:hz|sps|{_SAMPLES_PER}s(?:ec(?:ond)?)?|)")
_PER_CYCLE = re.compile(rf"(?i)spc|{_SAMPLES_PER}(?:cyc(?:le)?|period)")
_PREFIXES = {"": 1.0, "k": 1e3, "M": 1e6, "G": 1e9}
_MAINS = (50 / 3, 50.0, 60.0, 400.0)
_USUAL_RATES = {44_100.0, 48_000.0} | {
    *(base * 2.0**power for base in (1, 50, 60, 1000) for power in range(18)),
    *(base * 10.0**power for base in (1, 1.25, 2, 2.5, 3, 4, 5, 6, 8) for power in range(10)),
}


@dataclass(frozen=True)
class _Statement:
    line: int
    text: str
    key: str  # step, rate, per_cycle or mains
    value: float  # in seconds or hertz, if it has a unit
    has_unit: bool
    rounding: float  # half of its last digit, as a share of it; 0 for a single digit


def stated_rate(
    layout: Layout, cycles_per_row: Callable[[], float | None], source: Source
) -> float | None:
    """Rows a second, or None if nothing is stated. Raises InputError if they are not certain."""
    statements = list(_statements(layout, source))
    mains = next((one.value for one in statements if one.key == "mains"), None)
    rates = {one: _rate(one, mains, source) for one in statements if one.key != "mains"}
    if not rates:
        return None
    best = min(rates, key=lambda one: (not one.has_unit, one.rounding))
    for other, rate in rates.items():
        if other.has_unit == best.has_unit and abs(rate / rates[best] - 1) > 0.01 + 2 * (
            other.rounding + best.rounding
        ):
            raise _uncertain(other, f"does not agree with '{best.text}'", source)
    rounded = best.key == "step" and best.rounding > 5e-4
    if (best.has_unit and not rounded) or not (cycles := cycles_per_row()):
        return rates[best]
    if not (best.has_unit or source.time_factor) and cycles * rates[best] < 1:
        raise _uncertain(
            best, "has no unit, and seconds or hertz put the fundamental below 1 Hz", source
        )
    return _unrounded(best, rates[best], cycles, source) if rounded else rates[best]


def _uncertain(statement: _Statement, cause: str, source: Source) -> InputError:
    remedy = f"Give the rows a second with {source.spell('rate')}."
    return source.error(f"'{statement.text}' {cause}. {remedy}", statement.line)


def _rate(statement: _Statement, mains: float | None, source: Source) -> float:
    if statement.key == "per_cycle":
        if not mains:
            raise _uncertain(statement, "counts samples in a cycle of unknown length", source)
        return statement.value * mains
    if statement.key == "rate":
        return statement.value
    return 1 / statement.value / (1.0 if statement.has_unit else source.time_factor or 1.0)


def _unrounded(step: _Statement, rate: float, cycles: float, source: Source) -> float:
    """LabVIEW writes 0.000020 for 51.2 kS/s as for 50 kS/s. Only the mains can tell which it is."""

    def off_mains(rate: float) -> float:
        return min(abs(cycles * rate / mains - 1) for mains in _MAINS)

    usual = [one for one in _USUAL_RATES if abs(rate / one - 1) <= step.rounding]
    is_usual = any(math.isclose(one, rate) for one in usual)
    best = min(usual, key=off_mains, default=rate)
    if is_usual and (math.isclose(best, rate) or off_mains(rate) < 0.005):
        return rate
    doubt = f"'{step.text}' may be rounded by {100 * step.rounding:.1g} %"
    if usual and off_mains(best) < 0.002:
        taken = f"{best:.6g} S/s is taken, which puts the fundamental at {cycles * best:.4g} Hz"
        source.notes.append(f"{doubt}. {taken}; if that is wrong, give {source.spell('rate')}.")
        return best
    if step.rounding > 0.01 and (not is_usual or off_mains(best) < 0.01):
        raise _uncertain(step, f"may be rounded, by up to {100 * step.rounding:.2g} %", source)
    source.notes.append(f"{doubt}, and the frequency with it. If so, give {source.spell('rate')}.")
    return rate


def _statements(layout: Layout, source: Source) -> Iterator[_Statement]:
    rows = [split(line, layout.separator) for line in layout.above[-3:]]
    for names, below in pairwise(rows):  # Rigol writes the step under its name
        cell = dict(zip(names, below, strict=False)).get("Increment", "")
        if (step := quantity(cell, layout.decimal)) and step[0] > 0:
            yield _Statement(len(layout.above), cell, "step", step[0], True, 0.0)
    for number, line in enumerate(layout.above, 1):
        line = unicodedata.normalize("NFKC", line[:1000])
        for key in _KEY.finditer(line):
            # The mains' frequency is seldom needed, so one that is not clear does no harm.
            with suppress(*[InputError] * bool(key["mains"])):
                statement = _statement(number, line, key, layout, source)
                if statement and (statement.key == "mains") == bool(key["mains"]):
                    yield statement


def _statement(
    number: int, line: str, key: re.Match[str], layout: Layout, source: Source
) -> _Statement | None:
    kind = next(name for name in ("step", "rate", "per_cycle", "mains") if key[name])
    text = " ".join(line[key.start() :].split()).strip(",;")[:60]
    unread = _Statement(number, text, kind, 0.0, False, 0.0)
    cells = _cells_after(line[key.end() :], layout.separator)
    if not (cells and (amount := _AMOUNT.match(cells[0]))) or cells[0][amount.end() :][:1] in (
        ":",
        "/",
        "-",
    ):
        return None
    if not (digits := _digits(amount["number"], layout)):
        raise _uncertain(unread, "has a number that can be read in two ways", source)
    beside = cells[1].strip("()[].") if len(cells) > 1 else ""
    if kind != "mains" and (other := _AMOUNT.match(beside)) and other["number"] != amount["number"]:
        raise _uncertain(unread, "has several numbers", source)
    unit = key["unit"] or key["worded"] or key["joined"] or amount["unit"].rstrip(".")
    unit = unit or (beside if _meaning(kind, beside) else "")
    if not (meaning := _meaning(kind, unit)):
        raise _uncertain(unread, f"has the unit '{unit}', which is not known", source)
    if not 0 < (value := float(digits) * meaning[1]) < math.inf:
        return None
    _, figures, exponent = Decimal(digits).as_tuple()
    rounding = (
        0.5 * 10.0 ** int(exponent) / float(digits) if len(figures) > 1 and "." in digits else 0.0
    )
    return _Statement(number, text, meaning[0], value, bool(unit) or kind == "per_cycle", rounding)


def _cells_after(rest: str, separator: str) -> list[str]:
    """What follows a key. In "rate: 5,000 Hz" and "rate,5,000" the comma parts no cells."""
    lead = re.match(r'[\s:=]*(?:"(?=\s*[,;:=\t]))?[\s:=]*', rest)
    rest = rest[lead.end() :] if lead else rest
    if separator == " ":
        return [rest]
    if separator == "," and '"' not in rest:
        groups = r"\d{3}" if rest[:1].isdigit() else r"0\d\d"
        if grouped := re.match(rf",? *[1-9]\d{{0,2}}(?:,{groups})+(?!\d)[^,]*", rest):
            return [grouped[0].lstrip(", "), *split(rest[grouped.end() + 1 :], ",")]
    cells = split(rest, separator)
    return cells if cells[0] else cells[1:]


def _digits(number: str, layout: Layout) -> str | None:
    """With a point and no groups. The rows' own decimal mark settles 5,000 and 5.000."""
    readings = {mark: found[0] for mark in ".," if (found := quantity(number, mark))}
    if (
        len(set(readings.values())) > 1
        and not any(layout.decimal in cell for row in layout.first_rows for cell in row)
        and not (layout.separator == "," and "," in number)
    ):
        return None
    mark = layout.decimal if layout.decimal in readings else next(iter(readings), None)
    return mark and re.sub(r"[,'\s]", "", with_point(number, mark))


def _meaning(kind: str, unit: str) -> tuple[str, float] | None:
    """What a number of that unit states, and the factor to seconds or hertz."""
    unit = unit.strip()
    if not unit or (kind == "per_cycle" and unit.lower() in ("samples", "points")):
        return kind, 1.0
    if _PER_CYCLE.fullmatch(unit):
        return "per_cycle", 1.0
    if seconds := seconds_in(unit):
        return "step", seconds
    if found := _PER_SECOND.fullmatch(re.sub("^K", "k", unit)):
        return "mains" if kind == "mains" else "rate", _PREFIXES[found["prefix"]]
    return None
