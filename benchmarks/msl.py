"""Run the Modelica Standard Library's electrical examples against their reference results.

    python benchmarks/msl.py MSL REFERENCES [PART_OF_A_NAME ...]

MSL is a checkout of modelica/ModelicaStandardLibrary, and REFERENCES one of the same version's
branch of modelica/MAP-LIB_ReferenceResults. An example differs if one of its comparison signals
leaves a tube around the reference: one output interval wide, and 0.2 % of the signal's size high.
"""

import argparse
import re
import tempfile
import time
from collections import Counter
from collections.abc import Iterator, Sequence
from pathlib import Path

import fmpy
import numpy as np
import pandas as pd
from fmpy import fmi2
from fmpy.fmi1 import FMICallException
from numpy.typing import NDArray

from cosim.errors import BuildError
from cosim.export import build

PACKAGES = ("Analog", "Polyphase", "PowerConverters", "Machines")
TUBE = 2e-3
SMALLEST_SIZE = 1e-3  # a signal that stays below this is the reference solver's noise
MOST_STEPS = 2000

Array = NDArray[np.float64]


def simulate(fmu: Path, times: Array, names: Sequence[str], tolerance: float) -> dict[str, Array]:
    description = fmpy.read_model_description(fmu, validate=False)
    variables = [v for v in description.modelVariables if v.name in names]
    log: list[str] = []
    callbacks = fmi2.fmi2CallbackFunctions()
    callbacks.logger = fmi2.fmi2CallbackLoggerTYPE(lambda *call: log.append(call[-1].decode()))
    rows = []
    with tempfile.TemporaryDirectory(ignore_cleanup_errors=True) as folder:
        model = fmi2.FMU2Slave(
            guid=description.guid,
            unzipDirectory=fmpy.extract(fmu, folder),
            modelIdentifier=description.coSimulation.modelIdentifier,
        )
        getters = {"Real": model.getReal, "Boolean": model.getBoolean}
        readers = [(getters.get(v.type, model.getInteger), [v.valueReference]) for v in variables]
        model.instantiate(callbacks=callbacks)
        try:
            model.setupExperiment(tolerance=tolerance, startTime=times[0])
            model.enterInitializationMode()
            model.exitInitializationMode()
            for k, now in enumerate(times):
                if k:
                    model.doStep(times[k - 1], now - times[k - 1])
                rows.append([read(reference)[0] for read, reference in readers])
        except FMICallException:
            raise RuntimeError(log[-1] if log else "the FMU failed") from None
        finally:
            model.freeInstance()
    return {v.name: row for v, row in zip(variables, np.array(rows, float).T, strict=True)}


def excess(times: Array, values: Array, at: Array, reference: Array, width: float) -> float:
    """How far the values leave the reference's range within `width`, against its size."""
    edges = [np.interp(times + side, at, reference) for side in (-width, width)]
    low, high = np.minimum(*edges), np.maximum(*edges)
    for k, (first, last) in enumerate(np.searchsorted(at, np.c_[times - width, times + width])):
        low[k] = reference[first:last].min(initial=low[k])
        high[k] = reference[first:last].max(initial=high[k])
    size = max(np.ptp(reference), np.abs(reference).max(), SMALLEST_SIZE)
    outside = np.nan_to_num(np.maximum(low - values, values - high), nan=np.inf)
    return float(outside[:-1].max(initial=0) / size)  # an event at the very end has no other side


def experiments(msl: Path) -> Iterator[tuple[str, float, float]]:
    """The name, start and stop of each example that has a file of its own."""
    for path in sorted(msl.glob("Modelica/**/Examples/**/*.mo")):
        found = re.search(r"experiment\s*\([^)]*", path.read_text(encoding="utf-8"))
        times = dict(re.findall(r"(Start|Stop)Time\s*=\s*([-+.\deE]+)", found[0] if found else ""))
        if "Stop" in times and path.stem != "package":
            name = ".".join(path.relative_to(msl).with_suffix("").parts)
            yield name, float(times.get("Start", 0)), float(times["Stop"])


def trial(
    msl: Path, name: str, span: tuple[float, float], folder: Path, tolerance: float
) -> tuple[str, str]:
    tables = (
        pd.read_csv(p).rename(columns={"Time": "time"}) for p in folder.glob(f"{folder.name}.csv")
    )
    fitting = (table for table in tables if table["time"].iloc[-1] < 10 * span[1])
    table = next(fitting, pd.DataFrame({"time": span}))
    at = table.pop("time").to_numpy()
    interval = np.diff(at).max()
    steps = min(round(np.ptp(at) / interval), MOST_STEPS) if table.size else MOST_STEPS
    times = np.linspace(at[0], at[-1], steps + 1)
    try:
        fmu = build(msl / "Modelica", class_name=name, libraries=[msl])
    except BuildError as error:
        return "refused", str(error).splitlines()[0]
    try:
        results = simulate(fmu, times, list(table), tolerance)
    except RuntimeError as error:
        return "fails", str(error)
    errors = {
        signal: excess(times, values, at, table[signal].to_numpy(float), interval)
        for signal, values in results.items()
    }
    if not errors:
        return "runs", "no reference"
    worst = max(errors, key=errors.__getitem__)
    note = f"{errors[worst]:.1e} in {worst}, of {len(errors)}/{table.shape[1]} signals"
    return "differs" if errors[worst] > TUBE else "matches", note


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("msl", type=Path)
    parser.add_argument("references", type=Path)
    parser.add_argument("only", nargs="*")
    parser.add_argument("--tolerance", type=float, help="by default the FMU's own")
    arguments = parser.parse_args()
    wanted = arguments.only or [f"Modelica.Electrical.{package}." for package in PACKAGES]
    verdicts: Counter[str] = Counter()
    for name, start, stop in experiments(arguments.msl):
        if any(part in f"{name}." for part in wanted):
            folder = arguments.references.joinpath(*name.split("."))
            began = time.process_time()
            verdict, note = trial(arguments.msl, name, (start, stop), folder, arguments.tolerance)
            verdicts[verdict] += 1
            print(f"{verdict:8}{time.process_time() - began:5.1f} s  {name}  {note}", flush=True)
    print(", ".join(f"{count} {verdict}" for verdict, count in verdicts.most_common()))


if __name__ == "__main__":
    main()
