"""Which column of a text table is the time, and in what unit."""

import re

import numpy as np

from cosim.arrays import Floats
from cosim.errors import suggest
from cosim.quality.channels import kind_of
from cosim.quality.evidence import Channels
from cosim.recordings.body import Column
from cosim.recordings.cells import TIME_UNITS, seconds_in
from cosim.recordings.source import Source

_TIME_WORD = re.compile(
    r"\w*time|time ?stamps?|times|time\d+|elapsed|\w*zeit|zeitstempel|temps|tiempo|tempo"
    r"|tijd|tid|czas|время|时间|時間"
)
_AXIS = re.compile(r"t ?(?:\d+|out|vec|sim)?|x|x axis|x value|x ch\d|ts")
_COUNTER = re.compile(r"n|x|no|nr|idx|index|row|samples?|sample (?:no|nr|number|index)|sequence|")
_ROWS_TO_LOOK_AT = 200_000


def find_time(columns: list[Column], source: Source) -> tuple[Column | None, list[Column]]:
    """The time column, if there is one, and the channels: not other clocks, nor row counters."""
    counters = [column for column in columns if _is_counter(column)]
    clocks = [column for column in columns if column not in counters and is_clock(column)]
    time: Column | None
    if source.options.time_column is not None:
        time = _chosen(columns, source)
    elif clocks:
        time = max(clocks, key=lambda column: (_advance(column.values), _words(column) == ["time"]))
    else:
        candidates = [
            column for column in columns[:2] if source.time_factor or column not in counters
        ]
        time = next((column for column in candidates[:1] if _could_be_time(column, columns)), None)
    others = [c for c in columns if c is not time and c not in counters and _words(c) != ["date"]]
    more_clocks = [
        column
        for column in others
        if column.stamped
        or (column in clocks and _rises(column.values))
        or (time and _keeps_pace(column, time))
    ]
    channels = [column for column in others if column not in more_clocks]
    return _one_time_base(time, more_clocks, channels, source) if time else (time, channels)


def _keeps_pace(column: Column, time: Column) -> bool:
    """Whether a column without a name is the time once more, as ngspice and Tektronix write it."""
    own, known = column.values[:1000], time.values[:1000]
    if column.label or len(own) < 20 or not _rises(own):
        return False
    steps = np.diff(own[np.isfinite(own)])
    return np.array_equal(own, known, equal_nan=True) or bool(
        not time.label and np.ptp(steps) < 0.05 * steps.mean()
    )


def _one_time_base(
    time: Column, clocks: list[Column], channels: list[Column], source: Source
) -> tuple[Column, list[Column]]:
    """Blocks side by side, each with a time column like the first's, need not share their times."""
    twins = [c for c in clocks if _stem(c) == _stem(time) and c.stamped == time.stamped]
    starts = sorted([time, *twins], key=lambda column: column.number)
    blocks: dict[Column, list[Column]] = {}
    for start, end in zip(starts, [*(c.number for c in starts[1:]), np.inf], strict=True):
        if own := [column for column in channels if start.number < column.number < end]:
            same = (c for c in blocks if not (np.abs(c.values - start.values) > 0).any())
            blocks.setdefault(next(same, start), []).extend(own)
    if len(blocks) < 2:
        return time, channels
    names = [[column.name for column in own] for own in blocks.values()]
    default = list(blocks).index(time) if time in blocks else 0
    chosen = source.choose("time bases", [", ".join(each) for each in names], default, names)
    return list(blocks.items())[chosen]


def _stem(column: Column) -> str:
    return re.sub(r"[\W\d_]", "", column.label.lower())


def seconds_per_unit(time: Column, channels: list[Column], source: Source) -> float:
    """As the options or the file state it; else the unit that makes the fundamental the mains."""
    if time.stamped:
        return 1.0
    in_name = (seconds_in(word) for word in reversed(_words(time)))
    if stated := source.time_factor or seconds_in(time.unit) or next(filter(None, in_name), None):
        return stated
    found = cycles_per_unit(time.values, channels)
    if found is None or 10 < found < 1e6:
        return 1.0
    option = source.spell("time_unit")
    for unit in ("ms", "us", "ns", "d"):
        frequency = found / TIME_UNITS[unit]
        if min(abs(frequency / 50 - 1), abs(frequency / 60 - 1)) < 0.05:
            source.notes.append(
                f"The time has no unit. It is taken as {unit}, which puts the fundamental at "
                f"{frequency:.0f} Hz; if that is wrong, give {option}."
            )
            return TIME_UNITS[unit]
    if found < 10:
        source.notes.append(f"The time has no unit, and is taken as s. If not, give {option}.")
    return 1.0


def _chosen(columns: list[Column], source: Source) -> Column:
    wanted = str(source.options.time_column).strip()
    for spellings in (
        lambda column: (column.name, column.label),
        lambda column: (str(column.number),),
        lambda column: (wanted,) * (column.name.casefold() == wanted.casefold()),
    ):
        for column in columns:
            if wanted in spellings(column):
                return column
    raise source.error(
        f"{source.spell('time_column')} names '{wanted}', which is no column of times or numbers. "
        + suggest(wanted, (column.name for column in columns))
    )


def _words(column: Column) -> list[str]:
    name = re.sub(r" \(\d+\)$", "", column.name) if column.label else ""
    return re.findall(r"[^\W_]+", re.sub(r"(?<=[a-z])(?=[A-Z])", " ", name).lower())


def is_clock(column: Column) -> bool:
    words = _words(column)
    plain = " ".join(word for word in words if not seconds_in(word))
    if column.stamped or plain in ("time", "timestamp"):
        return True
    named = _AXIS.fullmatch(plain) or any(_TIME_WORD.fullmatch(word) for word in words)
    measured = seconds_in(column.unit) or (words and not plain and column.number == 1)
    return bool(named or measured) and _rises(column.values)


def _is_counter(column: Column) -> bool:
    """Whether it only numbers the rows."""
    name = " ".join(_words(column))
    values = column.values[:1000]
    values = values[np.isfinite(values)]
    if column.stamped or seconds_in(column.unit) or len(values) < (2 if name else 20):
        return False
    by_one = np.mean(np.diff(values) == 1) > 0.9
    return bool(by_one and _COUNTER.fullmatch(name))


def _could_be_time(column: Column, columns: list[Column]) -> bool:
    return (
        len(columns) > 1 and kind_of(column.name, column.unit) == "other" and _rises(column.values)
    )


def _rises(values: Floats) -> bool:
    """Whether it hardly ever falls. A few falls are reported later, as time running backwards."""
    values = values[:_ROWS_TO_LOOK_AT]
    steps = np.diff(values[np.isfinite(values)])
    rising = np.count_nonzero(steps > 0)
    return bool(rising > 0 and np.count_nonzero(steps < 0) <= 0.05 * rising)


def _advance(values: Floats) -> float:
    """The share of rows at which a clock ticks, up to where it is as good as any other."""
    return min(np.count_nonzero(np.diff(values[:1000]) > 0) / len(values[:1000]), 0.3)


def cycles_per_unit(time: Floats, channels: list[Column]) -> float | None:
    """The fundamental's frequency against the time as it is written."""
    for stride in dict.fromkeys((1, len(time) // _ROWS_TO_LOOK_AT + 1)):
        part = slice(0, stride * _ROWS_TO_LOOK_AT, stride)
        instants = time[part]
        if len(instants) < 50 or not instants[-1] > instants[0]:
            return None
        # The usual step over ten rows is blind both to a gap and to rounding.
        step = float(np.median(instants[10:] - instants[:-10])) / 10
        step = step or float(instants[-1] - instants[0]) / len(instants)
        waves = {column.name: np.nan_to_num(column.values[part]) for column in channels[:16]}
        units = {column.name: column.unit for column in channels[:16]}
        known = Channels({name: kind_of(name, unit) for name, unit in units.items()}, units)
        if tone := known.fundamental(known.tones(waves, step, None)):
            return tone.frequency
    return None
