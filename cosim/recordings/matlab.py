"""MATLAB's and Simulink's .mat files: by scipy, or by mat-io for objects and version 7.3."""

import math
import os
import re
import warnings
from collections.abc import Iterator
from dataclasses import dataclass, field
from typing import Any

import numpy as np
import pandas as pd

from cosim.arrays import Floats
from cosim.recordings.body import Column
from cosim.recordings.cells import seconds_in
from cosim.recordings.source import Content, Source
from cosim.recordings.timing import is_clock, seconds_per_unit
from cosim.recordings.tracks import Address, Track, content_of

MAX_NESTING = 32
_FEWEST_ROWS = 4
# Fields that only wrap a signal, and those that describe a simulation.
_WRAPPERS = {"data", "values", "value", "signals", "y", "any", "storage", "storage_", "elements"}
_NOT_SIGNALS = {
    "Metadata",
    "BlockPath",
    "UserData",
    "dimensions",
    "plotStyle",
    "FileSignatures",
    "function_handle",
}
_RATE = re.compile(r"(?i)f_?s|(?:sampl(?:e|ing)_?)?rate|sampl(?:e|ing)_?freq(?:uency)?")
_STEP = re.compile(
    r"(?i)t_?s|dt|tinterval|xinc(?:rement)?|sampl(?:e|ing)_?(?:time|period|interval)"
)


@dataclass(frozen=True, eq=False)
class _Array:
    scope: Address  # every field on the way to the structure that holds it
    address: Address  # those that name it
    values: Floats  # shaped (row, column)


@dataclass
class _Found:
    tracks: list[Track] = field(default_factory=list)
    arrays: list[_Array] = field(default_factory=list)
    objects: set[int] = field(default_factory=set)


def read_matlab(source: Source) -> Content:
    found = _Found()
    with source.reading("a MATLAB file"), warnings.catch_warnings(action="ignore"):
        _gather(_variables(source), (), (), found, source)
        tracks = found.tracks + list(_with_their_times(found.arrays, source))
    return content_of(tracks, source)


def _variables(source: Source) -> dict[str, Any]:
    from scipy.io import loadmat, matlab, whosmat

    with source.file.open("rb") as file:
        objects_at = file.read(124)[116:].strip(b" \0")  # blank where there are none
        version = matlab.matfile_version(file)[0]
        if version == 0 or (version == 1 and not objects_at):
            source.require_size(sum(math.prod(size) for _, size, _ in whosmat(file)), 1)
            return loadmat(file)
    what = "of version 7.3" if version == 2 else "with objects, such as timeseries,"
    matio = source.library("matio", "matlab", f"a .mat file {what}")
    return matio.load_from_mat(os.fspath(source.file), add_table_attrs=True)


def _gather(value: Any, scope: Address, address: Address, found: _Found, source: Source) -> None:
    """Walk through structures, cells and objects."""
    if len(scope) > MAX_NESTING:
        raise source.error(f"structures may be nested {MAX_NESTING} deep. Save the signals alone.")
    if hasattr(value, "properties"):  # objects may refer to each other in a circle
        if id(value) in found.objects:
            return
        found.objects.add(id(value))
    if isinstance(value, pd.DataFrame):
        found.tracks.append(_of_table(value, address))
    elif (fields := _fields(value)) is not None:
        label = _text(fields.get("Name")) or _text(fields.get("label"))
        if label and label != "unnamed" and label not in address[-1:]:
            address = (*address, label)
        if "TimeInfo" in fields:
            found.tracks.append(_of_timeseries(fields, address))
            return
        for name, inner in fields.items():
            if name not in _NOT_SIGNALS and not name.startswith("__"):
                wraps = address and name.lower() in _WRAPPERS
                _gather(
                    inner, (*scope, name), address if wraps else (*address, name), found, source
                )
    elif isinstance(value, np.ndarray) and (value.dtype.names or value.dtype == object):
        for number, inner in enumerate(value.flat, 1):
            own = (*address[:-1], f"{address[-1]}({number})") if value.size > 1 else address
            _gather(inner, (*scope, str(number)), own, found, source)
    elif isinstance(value, np.ndarray) and value.size and value.dtype.kind in "biuf":
        matrix = np.moveaxis(value, np.argmax(value.shape), 0).reshape(max(value.shape), -1)
        found.arrays.append(_Array(scope[:-1], address, np.asarray(matrix, dtype=float)))


def _fields(value: Any) -> dict[str, Any] | None:
    if isinstance(value, np.void) and value.dtype.names:
        return {name: value[name] for name in value.dtype.names}
    value = getattr(value, "properties", value)
    return value if isinstance(value, dict) else None


def _text(value: Any) -> str:
    if fields := _fields(value):  # a unit may be an object
        return _text(fields.get("Name"))
    is_text = isinstance(value, np.ndarray) and value.size and value.dtype.kind in "UT"
    return str(value.flat[0]).strip("<> ") if is_text else ""


def _columns(address: Address, values: Floats) -> dict[Address, Floats]:
    if values.shape[1] == 1:
        return {address: values[:, 0]}
    *around, name = address
    return {(*around, f"{name}[{at}]"): column for at, column in enumerate(values.T, 1)}


def _of_timeseries(fields: dict[str, Any], address: Address) -> Track:
    clock, stored = _fields(fields["TimeInfo"]) or {}, _fields(fields.get("Storage_")) or {}
    data = np.asarray(stored.get("Data", fields.get("Data_", [])))
    time = max((np.ravel(each.get("Time_", [])) for each in (fields, clock)), key=len)
    if not len(time) and np.size(clock.get("Increment_", [])):
        time = clock["Start_"].item() + clock["Increment_"].item() * np.arange(
            clock["Length"].item()
        )
    if not len(time) or data.dtype.kind not in "biuf" or len(time) not in data.shape:
        return Track(None, {})
    if data.shape[0] != len(time) or (data.ndim > 2 and data.shape[-1] == len(time)):
        data = np.moveaxis(data, -1, 0)
    signals = _columns(address, data.reshape(len(time), -1).astype(float))
    unit = _text((_fields(fields.get("DataInfo")) or {}).get("Units"))
    seconds = seconds_in(_text(clock.get("Units"))) or 1.0
    return Track(seconds * time.astype(float), signals, dict.fromkeys(signals, unit))


def _of_table(table: pd.DataFrame, address: Address) -> Track:
    stated = dict(zip(table.columns, table.attrs.get("VariableUnits") or (), strict=False))
    track = Track(None, {})
    for name, column in [*([("", table.index)] * (table.index.dtype.kind in "mM")), *table.items()]:
        values = column.to_numpy()
        if values.dtype.kind in "mM" and track.time is None and len(values):
            origin = values[0] if values.dtype.kind == "M" else np.timedelta64(0, "s")
            track.time = (values - origin) / np.timedelta64(1, "s")
        elif values.dtype.kind in "biuf":
            track.signals[*address, str(name)] = values.astype(float)
            track.units[*address, str(name)] = str(stated.get(name, ""))
    return track


def _with_their_times(arrays: list[_Array], source: Source) -> Iterator[Track]:
    """An array's time is a vector beside it, or its own first column, or a stated rate."""
    series = [array for array in arrays if len(array.values) >= _FEWEST_ROWS]
    if source.options.time_column is not None:
        yield from (Track(None, _columns(array.address, array.values)) for array in series)
        return
    clocks = [array for array in series if array.values.shape[1] == 1 and is_clock(_column(array))]
    scalars = [array for array in arrays if array.values.size == 1 and array.values.item() > 0]
    seconds: dict[_Array, Floats] = {}
    for array in (array for array in series if array not in clocks):
        values, rows = array.values, len(array.values)
        first = values[:, 0]
        own_time = values.shape[1] > 1 and first[-1] > first[0] and (np.diff(first) >= 0).all()
        clock = _nearest([clock for clock in clocks if len(clock.values) == rows], array)
        if own_time and (not clock or np.array_equal(first, clock.values[:, 0])):
            clock, values = _Array((), ("time",), values[:, :1]), values[:, 1:]
        track = Track(None, _columns(array.address, values))
        if clock:
            if clock not in seconds:
                seconds[clock] = _in_seconds(clock, values, source)
            track.time = seconds[clock]
        elif stated := _nearest([one for one in scalars if _step(one)], array):
            track.time = _step(stated) * np.arange(rows, dtype=float)
            track.remark = (
                f"The rate of {1 / _step(stated):.6g} S/s comes from '{stated.address[-1]}'. If "
                f"that is wrong, give {source.spell('rate')}."
            ) * (not source.options.rate)
        yield track


def _column(array: _Array) -> Column:
    name = array.address[-1]
    return Column(2, name, name, "", False, array.values[:, 0])


def _in_seconds(clock: _Array, values: Floats, source: Source) -> Floats:
    if source.time_factor or source.options.rate:  # which are applied later
        return clock.values[:, 0]
    signal = _column(_Array((), ("signal",), values))
    return clock.values[:, 0] * seconds_per_unit(_column(clock), [signal], source)


def _nearest(candidates: list[_Array], array: _Array) -> _Array | None:
    """In the innermost structure around `array`; of t1 and t2 there, t2 goes with v2."""

    def nearness(other: _Array) -> tuple[int, int]:
        endings = (array.address[-1][-size:] for size in range(1, len(array.address[-1]) + 1))
        return len(other.scope), sum(map(other.address[-1].endswith, endings))

    around = [other for other in candidates if array.scope[: len(other.scope)] == other.scope]
    return max(around, key=nearness, default=None)


def _step(scalar: _Array) -> float:
    name, value = scalar.address[-1], scalar.values.item()
    return 1 / value if _RATE.fullmatch(name) else value if _STEP.fullmatch(name) else 0.0
