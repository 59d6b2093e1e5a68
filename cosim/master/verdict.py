"""One word for how the shaped signals end, against the run with the filter off."""

from cosim.master.trial import Trial
from cosim.quality import Channel

# Distortion must change by this share, and by this many points, to count as a change.
_NOTABLE_SHARE = 0.05
_NOTABLE_POINTS = 0.1
# Past this factor, in either direction, the fundamental is no longer the one that was wanted.
_LOST_FUNDAMENTAL = 2.0


def judge(trial: Trial) -> tuple[str, list[str]]:
    """The word, and a warning for each shaped signal that ends worse."""
    warnings, improved, defined = [], False, False
    for name in trial.roles.shape:
        off, on = trial.before.channels[name], trial.after.channels[name]
        if off.thd_percent is None or off.distortion_percent is None:
            continue
        defined = True
        # What an idle filter draws by itself would dilute the load's distortion.
        dilution = 1.0
        if trial.off_is_loaded and off.amplitude and on.amplitude:
            dilution = max(1.0, off.amplitude / on.amplitude)
        thd, distortion = dilution * off.thd_percent, dilution * off.distortion_percent
        if harm := _lost_fundamental(trial, name) or _more_distorted(thd, distortion, on):
            warnings.append(f"The loop made {name} worse: {harm}.")
        improved |= grew(on.thd_percent, thd)
    if warnings:
        return "worse", warnings
    return "improved" if improved else "unchanged" if defined else "undefined", []


def grew(start: float | None, end: float | None) -> bool:
    """Whether a percentage rose by enough to count."""
    if start is None or end is None:
        return False
    return end - start > max(_NOTABLE_SHARE * start, _NOTABLE_POINTS)


def _lost_fundamental(trial: Trial, name: str) -> str | None:
    off, on, wanted = trial.before.channels[name], trial.after.channels[name], trial.wanted[name]
    amplitude, natural = on.amplitude or 0.0, off.amplitude or 0.0
    if wanted is None:
        sound = [0.0, natural]
    else:  # a limit may leave it anywhere on the way to a balance or a power factor
        sound = [wanted] if trial.scenario.controller.amplitude else [wanted, natural]
    within = min(sound) / _LOST_FUNDAMENTAL <= amplitude <= max(sound) * _LOST_FUNDAMENTAL
    if within and on.thd_percent is not None:
        return None
    return f"its fundamental's peak is {amplitude:.3g}, where {wanted or natural:.3g} was wanted"


def _more_distorted(thd: float, distortion: float, on: Channel) -> str | None:
    if grew(thd, on.thd_percent):
        return f"its THD rose from {thd:.3g} % to {on.thd_percent:.3g} %"
    # A loop can ring between or above the orders that THD counts.
    if grew(max(distortion, 1.0), on.distortion_percent):
        return (
            f"its distortion at all frequencies rose from {distortion:.3g} % to "
            f"{on.distortion_percent:.3g} %"
        )
    return None
