"""`cosim thd`: the harmonics of a recording."""

import json
from dataclasses import replace
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import typer

from cosim.commands.options import LIMIT_EXCEEDED
from cosim.errors import InputError

if TYPE_CHECKING:
    from cosim.quality import Analysis, Periods, Verdicts
    from cosim.recordings import Recording


def _option(text: str, metavar: str | None = None, name: str | None = None) -> Any:
    return typer.Option(*filter(None, [name]), help=text, metavar=metavar, show_default=False)


Names = list[str] | None


def command(
    file: Annotated[
        Path,
        typer.Argument(
            metavar="FILE",
            help="CSV or text, COMTRADE, a Modelica .mat result, or a result folder.",
        ),
    ],
    as_json: Annotated[bool, _option("Print JSON.", name="--json")] = False,
    harmonics: Annotated[bool, _option("Also list each order.", name="--harmonics")] = False,
    periods: Annotated[bool, _option("Also give each period's THD.", name="--periods")] = False,
    report: Annotated[Path | None, _option("Write report.html and its figures.", "DIR")] = None,
    channel: Annotated[Names, _option("Only this channel; repeatable.", "NAME")] = None,
    voltage: Annotated[Names, _option("This channel is a voltage; repeatable.", "NAME")] = None,
    current: Annotated[Names, _option("This channel is a current; repeatable.", "NAME")] = None,
    phases: Annotated[Names, _option("These are three phases; repeatable.", "A,B,C")] = None,
    start: Annotated[float | None, _option("Leave out the rows before this time.", "S")] = None,
    stop: Annotated[float | None, _option("Leave out the rows after this time.", "S")] = None,
    nominal: Annotated[float | None, _option("Seek the frequency near this.", "HZ")] = None,
    frequency: Annotated[float | None, _option("Take this as the frequency.", "HZ")] = None,
    orders: Annotated[int | None, _option("The THD's last order; 40 by default.", "N")] = None,
    method: Annotated[str | None, _option("subgroups (the default) or bins.", "NAME")] = None,
    window: Annotated[str | None, _option("all (the default), first or last.", "WHICH")] = None,
    cycles: Annotated[int | None, _option("Cycles in a window; 10, or 12 at 60 Hz.", "N")] = None,
    check: Annotated[
        str | None, _option("en50160 or ieee519. Exit with 3 above a limit.", "STANDARD")
    ] = None,
    demand_current: Annotated[float | None, _option("I_L, RMS, for the TDD.", "A")] = None,
    short_circuit_ratio: Annotated[float | None, _option("I_sc / I_L, for ieee519.", "X")] = None,
    voltage_level: Annotated[
        float | None, _option("The system's volts, line to line.", "V")
    ] = None,
    rate: Annotated[
        float | None, _option("Rows a second, in place of a time column.", "HZ")
    ] = None,
    time_column: Annotated[str | None, _option("Its name, or its number from 1.", "NAME")] = None,
    time_unit: Annotated[str | None, _option("s, ms, us, ns, min, h or d.", "UNIT")] = None,
    encoding: Annotated[str | None, _option("The text's code page, as in cp1251.", "NAME")] = None,
    separator: Annotated[
        str | None, _option("tab, semicolon, comma, space or a character.", "NAME")
    ] = None,
    decimal: Annotated[str | None, _option("The decimal mark: point or comma.", "NAME")] = None,
) -> None:
    """Measure the harmonics of a recording or a result, and compare them with a standard."""
    from cosim import recordings
    from cosim.commands import harmonics_tables as tables
    from cosim.files import require_writable, staged
    from cosim.quality import verdicts
    from cosim.recordings import selection

    limits = {
        "demand_current": demand_current,
        "short_circuit_ratio": short_circuit_ratio,
        "voltage_level": voltage_level,
    }
    verdicts.require_positive(**limits)
    standard = None if check is None else verdicts.standard_named(check)
    if not standard and (short_circuit_ratio or voltage_level):
        raise InputError("--short-circuit-ratio and --voltage-level need --check STANDARD.")
    if report:
        require_writable(report)
    options = recordings.ReadOptions(rate, time_column, time_unit, encoding, separator, decimal)
    recording = selection.between(recordings.read_recording(file, options), start, stop)
    units = dict.fromkeys(voltage or (), "V") | dict.fromkeys(current or (), "A")
    recording = selection.with_units(recording, units)
    analysis = selection.analyse_recording(
        recording,
        channel or (),
        nominal=nominal,
        frequency=frequency,
        orders=orders,
        method=method,
        window=window,
        cycles=cycles,
        phases=[[name.strip() for name in names.split(",")] for names in phases or ()],
    )
    _require_a_cycle(recording, analysis)
    judged = _judge(analysis, standard, limits) if standard else None
    each = _each_period(recording, analysis, frequency) if periods else None
    if report:
        from cosim.report import write_recording_report

        with staged(report) as staging:
            write_recording_report(recording, analysis, judged, staging)
    found = tables.Findings(
        replace(analysis, notes=recording.notes + analysis.notes), judged, each, demand_current
    )
    if as_json:
        print(json.dumps({"file": str(file), **found.to_dict()}, indent=1, allow_nan=False))
    else:
        tables.show(found, each_order=harmonics)
        if report:
            print(f"\nThe report is {report / 'report.html'}")
    if judged and not judged.within:
        raise typer.Exit(LIMIT_EXCEEDED)


def _require_a_cycle(recording: "Recording", analysis: "Analysis") -> None:
    """A result has its figures, even undefined ones; but a file without any is a wrong file."""
    if analysis.window is None and "window" not in recording.settings:
        *earlier, reason = recording.notes + analysis.notes
        remedy = "Check the time (--time-unit, --rate), or give the frequency with --frequency."
        raise InputError("\n".join([f"{recording.path}: {reason}", *earlier[:4], remedy]))


def _judge(analysis: "Analysis", standard: str, limits: dict[str, float | None]) -> "Verdicts":
    from cosim.quality import check

    try:
        return check(analysis, standard, **limits)
    except InputError as error:
        remedy = "Say what a channel is with --voltage NAME or --current NAME."
        raise InputError(f"{error}\n{remedy}") from None


def _each_period(
    recording: "Recording", analysis: "Analysis", frequency: float | None
) -> "Periods":
    from cosim.quality import thd_by_period

    names = dict.fromkeys(["time", *analysis.channels, analysis.frequency_from or "time"])
    return thd_by_period(
        recording.signals[list(names)],
        units=recording.units,
        nominal=analysis.frequency,
        frequency=frequency,
        orders=max(analysis.orders, 2),
    )
