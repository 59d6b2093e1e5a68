"""The whole course of a run, period by period: the worst period, harm on the way, and drift."""

from collections.abc import Iterator
from dataclasses import dataclass
from typing import Any

import numpy as np

from cosim.arrays import Floats
from cosim.master.trial import Trial
from cosim.quality.results import number
from cosim.results.judging import each_period
from cosim.results.spelling import instant

# One period's distortion scatters more than a window's. It counts as harm past this factor on the
# filter-off run's, plus this share of the fundamental.
_MORE_DISTORTION, _DISTORTION_FLOOR = 1.1, 0.01
# A voltage has EN 50160's band. A current may carry a short overload, and does no harm by falling.
_VOLTAGE_BAND, _CURRENT_BAND = (0.9, 1.1), (0.5, 1.2)
# While a signal is all but absent, sizes count against this share of its largest fundamental.
_LEAST_SCALE = 0.1
# Between the two halves of the last periods: in points and as a share of the distortion, and as
# a share of a fundamental or a mean.
_DRIFT_POINTS, _DRIFT_SHARE, _DRIFT_OF_LEVEL = 0.5, 0.1, 0.005
_DRIFT_PERIODS = 10
# A period to measure the start-up, one to play it back, and one for the plant to answer.
_START_UP_PERIODS = 3
# Past this excess it is no echo. A start-up lacks at most the whole fundamental at its first
# instant, and a ramp over one period half of it on average.
_ECHO = dict.fromkeys(("thd_percent", "distortion_percent", "amplitude", "mean"), 0.5) | {"peak": 1}


@dataclass(frozen=True)
class _Pair:
    """One figure of one signal in each period."""

    off: Floats
    on: Floats


@dataclass(frozen=True)
class _Harm:
    """`excess` is how far past the tolerable each period went, in shares of the fundamental."""

    signal: str
    figure: str
    excess: Floats


class Course:
    """The periods from switch-on, each beside the same period with the filter off."""

    def __init__(self, trial: Trial) -> None:
        self._trial, channels = trial, trial.before.channels
        self._shaped = [n for n in trial.roles.shape if channels[n].thd_percent is not None]
        self._levels = _watched_levels(trial)
        names = [*trial.roles.shape, *self._levels, trial.after.frequency_from or "time"]
        columns = list(dict.fromkeys(["time", *names]))
        self._on, self._off = on, off = [
            each_period(log[columns], trial.scenario, trial.units) for log in (trial.on, trial.off)
        ]
        middle = (on.start + on.stop) / 2
        twins = np.searchsorted(off.stop, middle)
        acted = on.stop > trial.switch_on + 1e-3 * (on.stop - on.start)
        self._rows = np.flatnonzero(acted & (twins < len(off)))
        if trial.off_is_loaded and self._shaped:  # first the loop has to end that short circuit
            size = on.rms[self._shaped[0]][self._rows]
            falling = size[:-1] > _CURRENT_BAND[1] * size[1:]
            self._rows = self._rows[int(np.argmin(np.append(falling, False))) :]
        self._twins = twins[self._rows]
        with np.errstate(all="ignore"):
            self._harms = list(self._all_harms()) if len(self._rows) else []

    def worst_period(self) -> dict[str, Any] | None:
        """Where a shaped signal took the most harm, or else where it was most distorted."""
        if not len(self._rows) or not self._shaped:
            return None
        harms = [h for h in self._harms if h.signal in self._shaped and (h.excess > 0).any()]
        # A peak only sums up the fundamental and the distortion.
        harms = [each for each in harms if each.figure != "peak"] or harms
        scores = [(each.signal, each.excess) for each in harms]
        if not scores:
            scores = [(name, self._pair("distortion_percent", name).on) for name in self._shaped]
            for _, distortion in scores if len(self._rows) > 1 else ():
                distortion[0] = -np.inf  # the filter is only coming on
        name, at = _highest(scores)
        row, figures = self._rows[at], {}
        for figure in ("thd_percent", "distortion_percent", "amplitude", "peak"):
            pair = self._pair(figure, name)
            figures[figure] = {"before": number(pair.off[at]), "after": number(pair.on[at])}
        start, stop = (round(float(each[row]), 9) + 0.0 for each in (self._on.start, self._on.stop))
        return {"signal": name, "start_s": start, "stop_s": stop, **figures}

    def harm(self) -> tuple[list[str], list[str]]:
        """Warnings and notes: one for each kind of harm, on the period that took the most."""
        warnings, notes = [], []
        for kinds in (("thd_percent", "distortion_percent"), ("amplitude",), ("peak",), ("mean",)):
            found = [h for h in self._harms if h.figure in kinds and (h.excess > 0).any()]
            if not found:
                continue
            harmed = np.any([each.excess > 0 for each in found], axis=0)
            worst = self._comparison(max(found, key=lambda each: np.nanmax(each.excess)))
            if all(map(self._echoes_start_up, found)):
                notes.append(
                    f"The filter came on while the plant was starting up. In the period {worst}. "
                    "A later controller.start avoids that."
                )
            else:
                periods = "1 period" if harmed.sum() == 1 else f"{harmed.sum()} periods"
                warnings.append(f"The filter did harm in {periods}. In the one {worst}.")
        return warnings, notes[:1]

    def drift(self) -> tuple[list[str], list[str]]:
        """A warning if the last periods all lie to one side of those before and still move.

        If they have only just come to rest, a note.
        """
        window, count = self._trial.after.window, len(self._rows)
        half = max(window.cycles if window else 0, min(_DRIFT_PERIODS, count // 2)) // 2
        if not 2 <= half < count / 2:  # too short to tell a drift from the switch-on
            return [], []
        notes = []
        for name, figure, least in self._steady_figures():
            pair = self._pair(figure, name)
            # A fundamental may follow the load, or hold its own against it.
            ways = [pair.on, pair.on - pair.off] if figure == "amplitude" else [pair.on]
            halves = [values[-2 * half :].reshape(2, half) for values in ways]
            if all(_apart(earlier, later, least) for earlier, later in halves):
                first, last = (self._spelt(name, figure, v) for v in halves[0].ravel()[[0, -1]])
                change = (
                    f"over the last {2 * half} periods the {_WORDS[figure]} of {name} went from "
                    f"{first} to {last}. A later simulation.stop gives settled figures."
                )
                if abs(pair.on[-1] - pair.on[-2]) > least / (2 * half):
                    return [f"The end is still drifting: {change}"], []
                notes.append(f"The run has only just come to rest: {change}")
        return [], notes[:1]

    def _pair(self, figure: str, name: str) -> _Pair:
        off, on = (getattr(periods, figure)[name] for periods in (self._off, self._on))
        return _Pair(off[self._twins], on[self._rows])

    def _steady_figures(self) -> Iterator[tuple[str, str, float]]:
        """What should be at rest by the end, and the least change that counts."""
        for name in self._shaped:
            for figure in ("thd_percent", "distortion_percent"):
                level = self._pair(figure, name).on[-1]
                yield name, figure, max(_DRIFT_POINTS, _DRIFT_SHARE * level)
            yield name, "amplitude", 2 * _DRIFT_OF_LEVEL * self._pair("amplitude", name).on[-1]
        for name, figure in self._levels.items():
            if figure == "mean":
                yield name, figure, _DRIFT_OF_LEVEL * self._pair("rms", name).on[-1]

    def _all_harms(self) -> Iterator[_Harm]:
        trial = self._trial
        for name in self._shaped:
            yield from self._shaped_harms(name)
        for name, figure in self._levels.items():
            pair = self._pair(figure, name)
            target = np.asarray(trial.roles.hold.get(name, pair.off))
            scale = np.maximum(np.abs(target), self._pair("rms", name).off.max())
            low, high = np.minimum(pair.off, target), np.maximum(pair.off, target)
            outside = np.maximum(low - pair.on, pair.on - high) / scale
            yield _Harm(name, figure, outside - (_VOLTAGE_BAND[1] - 1))

    def _shaped_harms(self, name: str) -> Iterator[_Harm]:
        trial, amplitude = self._trial, self._pair("amplitude", name)
        target = self._target(name)
        low, high = np.minimum(amplitude.off, target), np.maximum(amplitude.off, target)
        scale = np.maximum(high, _LEAST_SCALE * high.max())
        # A larger fundamental, where that is asked for, may carry more distortion with it.
        allowed = _MORE_DISTORTION * np.clip(amplitude.on / amplitude.off, 1, high / amplitude.off)
        real = np.minimum(scale, amplitude.on) if trial.off_is_loaded else scale
        for figure in ("thd_percent", "distortion_percent"):
            off, on = self._distortion(figure, name)
            yield _Harm(name, figure, (on - allowed * off) / real - _DISTORTION_FLOOR)
        is_current = trial.before.channels[name].kind == "current"
        least, most = _CURRENT_BAND if is_current else _VOLTAGE_BAND
        above = (amplitude.on - high) / scale - (most - 1)
        below = (low - amplitude.on) / scale - (1 - least)
        yield _Harm(name, "amplitude", above if trial.off_is_loaded else np.maximum(above, below))
        peak = self._pair("peak", name)
        yield _Harm(name, "peak", (peak.on - most * np.maximum(peak.off, scale)) / scale)

    def _target(self, name: str) -> Floats:
        """The wanted fundamental in each period. Without a set-point it follows the load."""
        trial, off = self._trial, self._pair("amplitude", name).off
        if not (wanted := trial.wanted[name]):
            return off
        if trial.scenario.controller.amplitude:
            return np.full_like(off, wanted)
        sets = (found.phases for found in trial.before.unbalance.values())
        phases = next((each for each in sets if name in each), [name])
        phases = [phase for phase in phases if phase in trial.roles.shape]
        course = np.sum([self._pair("amplitude", phase).off for phase in phases], axis=0)
        settled = sum(trial.before.channels[phase].amplitude or 0 for phase in phases)
        return np.asarray(course * wanted / settled)

    def _distortion(self, figure: str, name: str) -> tuple[Floats, Floats]:
        """Without and with the filter, as the peak of a sine of the same power."""
        share, size = self._pair(figure, name), self._pair("amplitude", name)
        rms, mean = self._pair("rms", name), self._pair("mean", name)
        # A period without a fundamental has no percentage: all that alternates is distortion.
        off, on = (
            np.where(np.isnan(s), np.sqrt(2 * np.abs(r * r - m * m)), s / 100 * a)
            for s, a, r, m in (
                (share.off, size.off, rms.off, mean.off),
                (share.on, size.on, rms.on, mean.on),
            )
        )
        return off, on

    def _echoes_start_up(self, harm: _Harm) -> bool:
        """A controller that takes the plant's start-up for the load plays it back once."""
        if self._rows[harm.excess > 0].max() >= _START_UP_PERIODS or len(self._off) < 2:
            return False
        unsteady = any(
            abs(values[name][1] - values[name][0]) > _DISTORTION_FLOOR * self._off.rms[name][1]
            for values in (self._off.rms, self._off.mean)
            for name in self._shaped
        )
        return bool(unsteady and np.nanmax(harm.excess) <= _ECHO[harm.figure])

    def _comparison(self, harm: _Harm) -> str:
        name, at = _highest([(harm.signal, harm.excess)])
        pair = self._pair(harm.figure, name)
        on, off = (self._spelt(name, harm.figure, each[at]) for each in (pair.on, pair.off))
        if harm.figure.endswith("percent") and pair.on[at] <= _MORE_DISTORTION * pair.off[at]:
            # Its share hides the growth, since the fundamental grew with it.
            off, on = (self._trial.sized(name, x[at]) for x in self._distortion(harm.figure, name))
        start = instant(
            self._on.start[self._rows[at]], 1 / self._trial.scenario.simulation.frequency
        )
        return (
            f"from {start}, the {_WORDS[harm.figure]} of {name} was {on}, against {off} with "
            "the filter off"
        )

    def _spelt(self, name: str, figure: str, value: float) -> str:
        if not np.isfinite(value):
            return "undefined"
        return f"{value:.1f} %" if figure.endswith("percent") else self._trial.sized(name, value)


_WORDS = {
    "thd_percent": "THD",
    "distortion_percent": "distortion",
    "amplitude": "fundamental",
    "peak": "peak",
    "mean": "mean",
}


def _watched_levels(trial: Trial) -> dict[str, str]:
    """The other signals whose size matters, and the figure that gives it."""
    channels = trial.before.channels
    voltages = [name for name in trial.bystanders if channels[name].kind == "voltage"]
    levels = {name: "mean" for name in voltages if channels[name].is_dc}
    # A set-point moves the grid's other voltages on purpose; a small one is a drop across a part.
    if not trial.scenario.controller.amplitude and not trial.off_is_loaded:
        peers = (each for each in channels.values() if each.kind == "voltage" and not each.is_dc)
        largest = max((each.amplitude or 0 for each in peers), default=0)
        for name in voltages:
            size = channels[name].amplitude or 0
            if name not in levels and channels[name].thd_percent is not None:
                levels |= {name: "amplitude"} if size > _LEAST_SCALE * largest else {}
    return levels | dict.fromkeys(trial.roles.hold, "mean")


def _highest(scores: list[tuple[str, Floats]]) -> tuple[str, int]:
    table = np.nan_to_num([values for _, values in scores], nan=-np.inf)
    signal, period = np.unravel_index(table.argmax(), table.shape)
    return scores[signal][0], int(period)


def _apart(earlier: Floats, later: Floats, least: float) -> bool:
    separate = earlier.max() < later.min() or later.max() < earlier.min()
    return bool(separate and abs(np.median(later) - np.median(earlier)) > least)
