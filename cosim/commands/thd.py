"""`cosim thd`: the harmonics of a recording."""

import json
import re
from collections.abc import Iterable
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
            help="Text, Excel, COMTRADE, .mat, TDMS, WAV, SPICE .raw, or a result folder.",
        ),
    ],
    as_json: Annotated[bool, _option("Print JSON.", name="--json")] = False,
    harmonics: Annotated[bool, _option("Also list each order.", name="--harmonics")] = False,
    interharmonics: Annotated[
        bool, _option("Also list what lies between the orders.", name="--interharmonics")
    ] = False,
    periods: Annotated[bool, _option("Also give each period's THD.", name="--periods")] = False,
    report: Annotated[Path | None, _option("Write report.html and its figures.", "DIR")] = None,
    channel: Annotated[Names, _option("Only this channel; repeatable.", "NAME")] = None,
    voltage: Annotated[Names, _option("This channel is a voltage; repeatable.", "NAME")] = None,
    current: Annotated[Names, _option("This channel is a current; repeatable.", "NAME")] = None,
    phases: Annotated[Names, _option("These are three phases; repeatable.", "A,B,C")] = None,
    power: Annotated[
        Names, _option("This voltage goes with this current; repeatable.", "V,I")
    ] = None,
    start: Annotated[float | None, _option("Leave out the rows before this time.", "S")] = None,
    stop: Annotated[float | None, _option("Leave out the rows after this time.", "S")] = None,
    nominal: Annotated[float | None, _option("Seek the frequency near this.", "HZ")] = None,
    frequency: Annotated[float | None, _option("Take this as the frequency.", "HZ")] = None,
    orders: Annotated[int | None, _option("The THD's last order; 40 by default.", "N")] = None,
    method: Annotated[
        str | None, _option("subgroups (the default), groups or bins.", "NAME")
    ] = None,
    window: Annotated[str | None, _option("all (the default), first or last.", "WHICH")] = None,
    cycles: Annotated[int | None, _option("Cycles in a window; 10, or 12 at 60 Hz.", "N")] = None,
    check: Annotated[
        str | None,
        _option(
            "en50160, ieee519, ieee519-2022, or iec61000-3-2-a to -d. Exit with 3 above a limit.",
            "STANDARD",
        ),
    ] = None,
    demand_current: Annotated[float | None, _option("I_L, RMS, for the TDD.", "A")] = None,
    short_circuit_ratio: Annotated[float | None, _option("I_sc / I_L, for ieee519.", "X")] = None,
    voltage_level: Annotated[
        float | None, _option("The system's volts, line to line.", "V")
    ] = None,
    rated_power: Annotated[float | None, _option("For IEC 61000-3-2, class D.", "W")] = None,
    circuit_power_factor: Annotated[
        float | None, _option("For IEC 61000-3-2, class C.", "X")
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
    part: Annotated[
        str | None, _option("The sheet, run or time base: its name or number.", "NAME")
    ] = None,
) -> None:
    """Measure the harmonics of a recording or a result, and compare them with a standard."""
    from cosim import recordings
    from cosim.commands import harmonics_tables as tables
    from cosim.files import require_writable
    from cosim.quality import standards
    from cosim.recordings import selection
    from cosim.recordings.source import as_flag
    from cosim.results.folder import RECORDING_REPORT_FILES
    from cosim.results.logs import open_recording

    limits = {
        "demand_current": demand_current,
        "short_circuit_ratio": short_circuit_ratio,
        "voltage_level": voltage_level,
        "rated_power": rated_power,
        "circuit_power_factor": circuit_power_factor,
    }
    standards.Given(**limits)
    standard = None if check is None else standards.standard_named(check)
    if not standard and (idle := [k for k, v in limits.items() if v and k != "demand_current"]):
        raise InputError(f"Options such as {as_flag(idle[0])} need --check STANDARD.")
    if report:
        require_writable(report, RECORDING_REPORT_FILES, [file])
    options = recordings.ReadOptions(
        rate, time_column, time_unit, encoding, separator, decimal, part
    )
    recording = selection.between(open_recording(file, options), start, stop)
    recording = selection.with_kinds(recording, dict.fromkeys(voltage or (), "voltage"))
    recording = selection.with_kinds(recording, dict.fromkeys(current or (), "current"))
    analysis = selection.analyse_recording(
        recording,
        channel or (),
        nominal=nominal,
        frequency=frequency,
        orders=orders,
        method=method,
        window=window,
        cycles=cycles,
        interharmonics=interharmonics,
        phases=[_names(text) for text in phases or ()],
        pairs=_pairs(power or ()),
    )
    _require_a_cycle(recording, analysis)
    judged = _judge(recording, analysis, standard, limits) if standard else None
    each = _each_period(recording, analysis, frequency) if periods else None
    if report:
        from cosim.report import write_recording_report

        write_recording_report(recording, analysis, judged, report)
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


def _names(text: str) -> list[str]:
    """Split at commas, but not at those in V(a,b) or i[1,2]."""
    return [name.strip() for name in re.split(r",(?![^\[(]*[\])])", text)]


def _pairs(texts: Iterable[str]) -> dict[str, str]:
    pairs = {}
    for text in texts:
        if len(names := _names(text)) != 2:
            raise InputError(f"--power needs a voltage and a current, as in Va,Ia, not '{text}'.")
        pairs[names[1]] = names[0]
    return pairs


def _require_a_cycle(recording: "Recording", analysis: "Analysis") -> None:
    """A result has its figures, even undefined ones; but a file without any is a wrong file."""
    if analysis.window is None and "window" not in recording.settings:
        *earlier, reason = recording.notes + analysis.notes
        remedy = "Check the time (--time-unit, --rate), or give the frequency with --frequency."
        broken = recording.signals.isna().to_numpy().any()  # for which the notes have the remedy
        lines = [f"{recording.path}: {reason}", *earlier[:4], *([] if broken else [remedy])]
        raise InputError("\n".join(lines))


def _judge(
    recording: "Recording", analysis: "Analysis", standard: str, limits: dict[str, float | None]
) -> "Verdicts":
    from cosim.quality import check
    from cosim.quality.standards import Unsettled
    from cosim.recordings.source import as_flag

    try:
        return check(analysis, standard, **limits)
    except Unsettled as error:
        remedy = f"Give {as_flag(error.option)}, or leave" if error.option else "Leave"
        raise InputError(f"{error}\n{remedy} the channel out with --channel.") from None
    except InputError as error:
        remedy = "Say what a channel is with --voltage NAME or --current NAME."
        if all(channel.kind != "other" for channel in analysis.channels.values()):
            raise
        raise InputError("\n".join([str(error), *recording.notes[:4], remedy])) from None


def _each_period(
    recording: "Recording", analysis: "Analysis", frequency: float | None
) -> "Periods":
    from cosim.quality import thd_by_period

    names = dict.fromkeys(["time", *analysis.channels, analysis.frequency_from or "time"])
    return thd_by_period(
        recording.signals[list(names)],
        units=recording.units,
        kinds={name: channel.kind for name, channel in analysis.channels.items()},
        nominal=analysis.frequency,
        frequency=frequency,
        orders=max(analysis.orders, 2),
    )
