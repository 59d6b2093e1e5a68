"""What `cosim thd` prints, as tables and as JSON."""

import math
from dataclasses import dataclass
from typing import Any

from cosim.commands.terminal import figure, print_table
from cosim.quality import Analysis, Channel, Periods, Power, Verdict, Verdicts
from cosim.quality.channels import is_per_unit, si_factor
from cosim.quality.results import number

_MAX_CHANNELS = 40


@dataclass(frozen=True)
class Findings:
    analysis: Analysis
    verdicts: Verdicts | None
    periods: Periods | None
    demand_current: float | None

    def tdd_percent(self, channel: Channel) -> float | None:
        if channel.kind != "current" or not self.demand_current or is_per_unit(channel.unit):
            return None
        return channel.tdd_percent(
            self.demand_current / si_factor(channel.unit) / channel.basis.ratio
        )

    def to_dict(self) -> dict[str, Any]:
        found = self.analysis.to_dict()
        if self.demand_current:
            for name, channel in self.analysis.channels.items():
                found["channels"][name]["tdd_percent"] = number(self.tdd_percent(channel))
        if self.verdicts:
            found["check"] = self.verdicts.to_dict()
        if (periods := self.periods) is not None:
            found["periods"] = {
                "start_s": periods.start.tolist(),
                "frequency_hz": periods.frequency.tolist(),
                **{
                    key: {
                        name: list(map(number, getattr(periods, key)[name]))
                        for name in self.analysis.channels
                    }
                    for key in ("thd_percent", "distortion_percent", "amplitude", "peak")
                },
            }
        return found


def show(found: Findings, each_order: bool) -> None:
    analysis = found.analysis
    channels = _most_telling(analysis.channels)
    print(f"{analysis.describe()}\n")
    steady = {name: channel for name, channel in channels.items() if channel.is_dc}
    if alternating := {name: c for name, c in channels.items() if name not in steady}:
        _show_channels(found, alternating)
    if steady:
        print(end="\n" * bool(alternating))
        _show_dc(steady)
    if len(channels) < len(analysis.channels):
        rest = len(analysis.channels) - len(channels)
        print(f"... and {rest} more. Choose with --channel, or see them all with --json.")
    if analysis.unbalance:
        print()
        rows = [
            (name, f"{one.negative_percent:.2f} %", f"{one.zero_percent:.2f} %")
            for name, one in list(analysis.unbalance.items())[:_MAX_CHANNELS]
        ]
        print_table(("Unbalance", "Negative sequence", "Zero sequence"), rows)
    if analysis.power:
        _show_power(analysis.power, analysis.channels)
    if each_order:
        _show_orders(alternating, analysis.orders)
    _show_interharmonics(alternating, analysis.method)
    if found.periods is not None:
        _show_periods(found.periods, list(channels))
    if found.verdicts:
        _show_verdicts(found.verdicts)
    if notes := analysis.notes + (found.verdicts.notes if found.verdicts else ()):
        print("", *(f"Note: {note}" for note in notes), sep="\n")


def _most_telling(channels: dict[str, Channel]) -> dict[str, Channel]:
    """Of a simulator's thousands of variables, voltages and currents with a THD go first."""
    ranked = sorted(
        channels, key=lambda n: (channels[n].thd_percent is None, channels[n].kind == "other")
    )
    shown = set(ranked[:_MAX_CHANNELS])
    return {name: channel for name, channel in channels.items() if name in shown}


def _show_channels(found: Findings, channels: dict[str, Channel]) -> None:
    columns = {
        "Channel": list(channels),
        "Kind": [channel.kind for channel in channels.values()],
        "THD": [figure(channel.thd_percent, ".2f", "%") for channel in channels.values()],
    }
    if found.analysis.window and found.analysis.window.count > 1:
        spans = (channel.thd_range_percent for channel in channels.values())
        columns["In one window"] = ["{:.2f} to {:.2f} %".format(*s) if s else "" for s in spans]
    if any(channel.has_more_than_harmonics for channel in channels.values()):
        everything = (channel.distortion_percent for channel in channels.values())
        columns["All distortion"] = [figure(each, ".2f", "%") for each in everything]
    if found.demand_current:
        tdds = map(found.tdd_percent, channels.values())
        columns["TDD"] = ["" if tdd is None else f"{tdd:.2f} %" for tdd in tdds]
    columns["Fundamental RMS"] = [
        figure(c.fundamental_rms, ".5g", c.unit) for c in channels.values()
    ]
    columns["RMS"] = [figure(channel.rms, ".5g", channel.unit) for channel in channels.values()]
    print_table(list(columns), zip(*columns.values(), strict=True))


def _show_dc(channels: dict[str, Channel]) -> None:
    rows = (
        (name, c.kind, *(figure(value, ".5g", c.unit) for value in (c.mean, c.minimum, c.maximum)))
        for name, c in channels.items()
    )
    print_table(("DC channel", "Kind", "Mean", "Lowest", "Highest"), rows)


def _show_power(powers: dict[str, Power], channels: dict[str, Channel]) -> None:
    def cells(name: str, power: Power) -> tuple[str, ...]:
        shown = filter(None, map(channels.get, power.voltages + power.currents))
        in_si = not any(is_per_unit(channel.unit) for channel in shown)
        sizes = {"W": power.active, "var": power.reactive, "VA": power.apparent}
        # Rounding leaves traces such as 1e-13 var.
        digits = 4 - math.floor(math.log10(power.apparent or 1))
        return (
            name,
            ", ".join(power.voltages),
            *(
                f"{round(size, digits) + 0:.9g} {unit if in_si else 'pu'}"
                for unit, size in sizes.items()
            ),
            figure(power.displacement_factor, ".3f"),
            figure(power.power_factor, ".3f"),
        )

    print()
    header = "Power", "Voltage", "Active", "Reactive", "Apparent", "cos phi", "Power factor"
    print_table(header, (cells(*item) for item in list(powers.items())[:_MAX_CHANNELS]))


def _show_interharmonics(channels: dict[str, Channel], method: str) -> None:
    measured = [(name, c) for name, c in channels.items() if c.thd_percent is not None]
    columns = {name: 100 * c.interharmonics / c.magnitudes[1] for name, c in measured}
    if rows := list(zip(*columns.values(), strict=True)):
        kind = "centred subgroups" if method == "subgroups" else "groups"
        print(f"\nInterharmonic {kind}, in % of the fundamental\n")
        cells = ((f"{n} and {n + 1}", *(f"{x:.2f}" for x in row)) for n, row in enumerate(rows))
        print_table(("Between", *columns), cells)


def _show_orders(channels: dict[str, Channel], orders: int) -> None:
    measured = {name: c.magnitudes for name, c in channels.items() if c.thd_percent is not None}
    print("\nEach order, in % of the fundamental\n")
    rows = (
        (str(order), *(f"{100 * rms[order] / rms[1]:.2f}" for rms in measured.values()))
        for order in range(2, orders + 1)
    )
    print_table(("Order", *measured), rows)


def _show_periods(periods: Periods, names: list[str]) -> None:
    print("\nTHD in each period, in %\n")
    rows = (
        (
            f"{periods.start[at]:.6g}",
            f"{periods.frequency[at]:.5g}",
            *(figure(number(periods.thd_percent[name][at]), ".2f") for name in names),
        )
        for at in range(len(periods))
    )
    print_table(("From (s)", "Hz", *names), rows)


def _show_verdicts(verdicts: Verdicts) -> None:
    # Those above a limit go first, so that a table cut short cannot hide them.
    ranked = sorted(verdicts.channels.items(), key=lambda item: item[1].within)[:_MAX_CHANNELS]
    for table in dict.fromkeys(verdict.table for _, verdict in ranked):
        judged = {name: verdict for name, verdict in ranked if verdict.table == table}
        total = next(iter(judged.values())).total_name
        print(f"\n{table}\n")
        header = "Channel", "Verdict", total, "Limit", "Worst order", "Value", "Limit", "Margin"
        print_table(header, ((name, *_cells(verdict)) for name, verdict in judged.items()))
        for basis, names in _by_basis(judged).items():
            print(f"{', '.join(names)}: for {basis}.")
        for name, verdict in judged.items():
            if above := ", ".join(map(str, verdict.orders_above)):
                print(f"Orders of {name} above their limit: {above}")
    print()
    for name, reason in list(verdicts.skipped.items())[:8]:
        print(f"Not judged: {name}, as {reason}.")
    if len(verdicts.skipped) > 8:
        print(f"Not judged: {len(verdicts.skipped) - 8} more.")
    print(f"{'Within' if verdicts.within else 'Above'} the limits of {verdicts.standard}.")


def _by_basis(judged: dict[str, Verdict]) -> dict[str, list[str]]:
    names: dict[str, list[str]] = {}
    for name, verdict in judged.items():
        names.setdefault(verdict.basis, []).append(name)
    return names


def _cells(verdict: Verdict) -> tuple[str, ...]:
    worst = verdict.worst_order
    return (
        "within" if verdict.within else "ABOVE",
        f"{verdict.total_percent:.2f} %",
        "none" if verdict.total_limit_percent is None else f"{verdict.total_limit_percent:g} %",
        str(worst),
        f"{verdict.percent[worst]:.2f} %",
        f"{verdict.limit_percent[worst]:.4g} %",
        f"{verdict.margin_percent:+.2f} points",
    )
