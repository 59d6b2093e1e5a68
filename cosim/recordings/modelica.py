"""The .mat result files of OpenModelica and Dymola."""

import re
import warnings
from dataclasses import replace
from typing import Any

import numpy as np

from cosim.arrays import Floats
from cosim.recordings.decoding import decode
from cosim.recordings.source import Content, Source, unique_names

# A description ends in "[V]", or "[V|kV]" with a display unit, or "[:#(type=Boolean)]".
_UNIT = re.compile(r"\[([^\[\]|:]*)(?:[|:][^\[\]]*)?\]$")


def read_modelica(source: Source) -> Content:
    """Every variable that changes with time. Parameters are left out."""
    from scipy.io import loadmat

    try:
        with source.file.open("rb") as file, warnings.catch_warnings(action="ignore"):
            matrices = loadmat(file, chars_as_strings=False)
        return replace(_trajectories(matrices, source), simulated=True)
    except (ValueError, KeyError, IndexError, TypeError, OSError, MemoryError) as error:
        raise source.error(
            f"the result is damaged or unfinished ({type(error).__name__}: {str(error)[:70]}). "
            "Let the simulation end, or run it again."
        ) from None


def _trajectories(matrices: dict[str, Any], source: Source) -> Content:
    kind, _, _, *storage = _strings(matrices["Aclass"], source)
    if kind != "Atrajectory":
        raise source.error(f"it holds '{kind}', and not the trajectories of a simulation.")
    if storage == ["binTrans"]:
        matrices = {name: np.transpose(matrix) for name, matrix in matrices.items()}
    if "dataInfo" not in matrices:  # version 1.0, as Dymola exports what is plotted
        names = _strings(matrices["names"], source)
        data = _series(matrices["data"])
        return Content(data[0], dict(zip(unique_names(names)[1:], data[1:], strict=True)), {})
    names = unique_names(_strings(matrices["name"], source))
    descriptions = _strings(matrices["description"], source) or [""] * len(names)
    data = _series(matrices["data_2"])
    places = matrices["dataInfo"][:, :2].astype(int)
    source.require_size(data.shape[1], int(np.count_nonzero(places[:, 0] == 2)))
    columns, units = {}, {}
    for name, description, (block, index) in zip(names, descriptions, places, strict=True):
        if block == 2 and abs(index) > 1:  # an alias shares a row, negated if its index is
            columns[name] = data[index - 1] if index > 0 else -data[-index - 1]
            units[name] = unit[1] if (unit := _UNIT.search(description)) else ""
    return Content(data[0], columns, units)


def _series(matrix: np.ndarray) -> Floats:
    return np.ascontiguousarray(matrix.T, dtype=float)


def _strings(letters: np.ndarray, source: Source) -> list[str]:
    """A matrix's rows, in which each letter stands for a byte."""
    codes = np.ascontiguousarray(letters, dtype="U1").view(np.uint32).astype(np.uint8)
    rows = (row.tobytes().partition(b"\0")[0] for row in codes)
    return [decode(row, source.path).strip() for row in rows]
