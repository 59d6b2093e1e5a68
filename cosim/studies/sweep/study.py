"""A whole study: plan it, check it, run what is missing, and write the results."""

import json
import tempfile
from collections.abc import Callable, Iterable, Mapping, Sequence
from contextlib import ExitStack, closing
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import pandas as pd

from cosim.errors import CosimError, InputError, SimulationError
from cosim.files import require_writable, staged
from cosim.results.folder import figure_files
from cosim.scenario import Scenario, load_scenario
from cosim.scenario.keys import split_key
from cosim.scenario.loading import anchored, find_scenario, relocate_paths
from cosim.scenario.schema import SweepTable
from cosim.studies.sweep.bundles import Bundles
from cosim.studies.sweep.cases import OK, Workers, failure
from cosim.studies.sweep.local import MAX_JOBS, LocalWorkers, usable_cores
from cosim.studies.sweep.plan import Plan, make_plan, read_axes
from cosim.studies.sweep.store import FORMAT_VERSION, RECORD, RESULTS, Store, open_store
from cosim.studies.sweep.survey import survey
from cosim.studies.sweep.table import collect, signals_with, write_table

Progress = Callable[[str, float], None]

_IN_FLIGHT_PER_WORKER = 2
_WAIT_S = 0.5
_MOST_SHOWN = 3


def run_sweep(
    scenario: Scenario | str | Path,
    *,
    vary: Mapping[str, Iterable[Any]] | None = None,
    draw: Mapping[str, str | Iterable[Any]] | None = None,
    cases: int | None = None,
    seed: int | None = None,
    timeout: float | None = None,
    jobs: int | None = None,
    scheduler: str | None = None,
    out: str | Path | None = None,
    progress: Progress | None = None,
) -> pd.DataFrame:
    """Run a scenario many times, and return a row for each case, as results.csv has them.

    Parameters
    ----------
    scenario
        A `Scenario`, a TOML file or a bundled name. The arguments add to its [sweep] table.
    vary
        Dotted keys and their values, of which every combination is run.
    draw
        Dotted keys and their distributions, such as "uniform(70, 130)", or values to choose from.
    cases, seed
        The number of draws at each point of the grid (100), and their seed (0).
    timeout
        Seconds for each case (600).
    jobs, scheduler
        The number of local processes (one a core), or else a dask scheduler's address.
    out
        The folder for results.csv and the plot, from which an interrupted study resumes.
    progress
        Called now and then with the name of the stage and the share of it that is done.

    Raises
    ------
    InputError, BuildError, SimulationError
        For a fault that all cases share, or of the cluster. A case's own is in its `status`.
    """
    study = plan_study(scenario, vary or {}, draw or {}, cases=cases, seed=seed, timeout=timeout)
    return study.run(jobs, scheduler, None if out is None else Path(out), progress)


def plan_study(
    source: Scenario | str | Path,
    vary: Mapping[str, Any],
    draw: Mapping[str, Any],
    fixed: Mapping[str, Any] | None = None,
    **settings: float | None,
) -> "Study":
    """The scenario's own study, where the keys given here replace those that it stores."""
    beside = [] if isinstance(source, Scenario) else [find_scenario(source).absolute().parent]
    scenario = source if isinstance(source, Scenario) else load_scenario(source, fixed)
    scenario = scenario.updated({f"sweep.{k}": v for k, v in settings.items() if v is not None})
    table = scenario.sweep or SweepTable()
    given = read_axes(vary, draw, [Path.cwd(), *beside])
    held = {tuple(split_key(key)) for key in fixed or {}}
    for axis in given:
        if axis.path in held:
            raise InputError(f"{axis.key}: this key is both set and varied. Leave one out.")
    taken = held | {axis.path for axis in given}
    stored = [axis for axis in read_axes(table.vary, table.draw, beside) if axis.path not in taken]
    axes = [*stored, *given]
    drawn = any(axis.drawn for axis in axes)
    if axes and not drawn and settings.get("cases") is not None:
        raise InputError("--cases counts random draws, and no key is drawn. Add --draw.")
    plan = make_plan(axes, table.cases if drawn else None, table.seed)
    tables = scenario.model_dump(by_alias=True, exclude_none=True, exclude={"sweep"})
    relocate_paths(tables, lambda name: anchored(name, [Path.cwd()]))
    return Study(Scenario(**tables), plan, table.timeout)


@dataclass(frozen=True)
class Study:
    base: Scenario
    plan: Plan
    timeout: float

    def run(
        self, jobs: int | None, scheduler: str | None, out: Path | None, progress: Progress | None
    ) -> pd.DataFrame:
        progress = progress or (lambda stage, share: None)
        bundles = Bundles()
        progress("Building", 0.0)
        found = survey(self.base, self.plan, bundles)
        if out:
            require_writable(out, (RESULTS, RECORD, *figure_files("sweep")), bundles.files())
        with ExitStack() as stack:
            workers = stack.enter_context(closing(_workers(jobs, scheduler, self.timeout)))
            folder = out or Path(stack.enter_context(tempfile.TemporaryDirectory()))
            identity = self._identity(found.digests)
            store = stack.enter_context(open_store(folder, identity, len(self.plan), self.timeout))
            try:
                with closing(workers):
                    self._run_pending(workers, bundles, store, progress)
            finally:
                table = collect(self.plan, store.rows())
                self._write(table, folder)
            _require_a_success(table, store, out)
        if out:
            from cosim.studies.sweep.plot import write_plot

            progress("Drawing", 0.0)
            with staged(out) as staging:
                write_plot(table, self.plan, self.headline(table), found.units, staging)
        return table

    def headline(self, table: pd.DataFrame) -> list[str]:
        """The few signals to show: the shaped ones, else the first that have a THD."""
        signals = signals_with(table, "thd_after_percent")
        lists = [axis.levels for axis in self.plan.axes if axis.path == ("controller", "shape")]
        levels = lists[0] if lists else [self.base.controller.shape]
        shape = [name for one in levels for name in (one if isinstance(one, list) else [one])]
        shaped = [name for name in signals if name in shape or name.partition("[")[0] in shape]
        return (shaped or signals)[:_MOST_SHOWN]

    def _run_pending(
        self, workers: Workers, bundles: Bundles, store: Store, progress: Progress
    ) -> None:
        count = len(self.plan)
        waiting = store.pending(count, self.timeout)[::-1]
        stage = f"{count:,} cases" + (", resumed" if len(waiting) < count else "")
        in_flight = 0
        while waiting or in_flight:
            capacity = workers.capacity()
            while waiting and in_flight < _IN_FLIGHT_PER_WORKER * max(capacity, 1):
                number = waiting.pop()
                try:
                    case = bundles.case(number, self.base.updated(self.plan.overrides(number)))
                except CosimError as error:
                    store.add(number, failure(error))
                    continue
                workers.submit(case)
                in_flight += 1
            for case, row in workers.finished(_WAIT_S):
                bundles.require_unchanged(case)
                store.add(case.number, row)
                in_flight -= 1
            share = 1 - (len(waiting) + in_flight) / count
            if capacity:
                progress(stage, share)
            else:
                progress("Waiting for the cluster's workers", max(share, 1e-9))

    def _identity(self, digests: Sequence[Any]) -> dict[str, Any]:
        """What makes this study this one. Files count by their content, so a folder may move."""
        tables = self.base.model_dump(by_alias=True, exclude_defaults=True, exclude={"description"})
        relocate_paths(tables, lambda name: "")
        scenario = json.loads(json.dumps(tables, sort_keys=True, default=str))
        return {"scenario": scenario, "sweep": self.plan.to_dict(), "files": digests}

    def _write(self, table: pd.DataFrame, folder: Path) -> None:
        scenario = self.base.model_dump(by_alias=True, exclude_none=True)
        scenario["sweep"] = {**self.plan.to_dict(), "timeout": self.timeout}
        record = {"format_version": FORMAT_VERSION, "scenario": scenario}
        with staged(folder) as staging:
            write_table(table, staging / RESULTS)
            text = json.dumps(record, indent=1, default=str)
            (staging / RECORD).write_text(text + "\n", encoding="utf-8")


def _require_a_success(table: pd.DataFrame, store: Store, out: Path | None) -> None:
    if not (table["status"] == OK).any():
        kind = InputError if all(row.invalid for _, row in store.rows()) else SimulationError
        where = f"\nEach case's reason is in {out / RESULTS}." if out else ""
        raise kind(f"No case succeeded. The first: {table['status'][0]}{where}")


def _workers(jobs: int | None, scheduler: str | None, timeout: float) -> Workers:
    if scheduler is None:
        if jobs is not None and jobs not in range(1, MAX_JOBS + 1):
            raise InputError(f"--jobs: give a whole number from 1 to {MAX_JOBS}, not {jobs!r}.")
        return LocalWorkers(int(jobs or usable_cores()), timeout)
    if jobs is not None:
        raise InputError("--jobs counts local processes. With --scheduler, leave it out.")
    try:
        from cosim.studies.sweep.cluster import ClusterWorkers
    except ImportError:
        raise InputError(
            "--scheduler needs dask.distributed, the 'cluster' extra. "
            "Install it with 'pip install distributed'."
        ) from None
    return ClusterWorkers(scheduler, timeout)
