"""The errors that reach users. Each message names the place, the cause and the remedy."""

import difflib
from collections.abc import Iterable
from typing import Any


class CosimError(Exception):
    """Base of every error that cosim raises on purpose."""

    exit_status = 1


class InputError(CosimError):
    """A file, key, option or name that the user gave is wrong."""

    exit_status = 2


class BuildError(CosimError):
    """A model could not be turned into an FMU that runs here."""


class SimulationError(CosimError):
    """A run stopped before its end. `result` holds the signals up to then, if there are any."""

    result: Any = None


class Interrupted(KeyboardInterrupt):
    """Ctrl-C stopped a run. `result` holds the signals up to then."""

    result: Any = None


def suggest(name: str, known: Iterable[str]) -> str:
    """A sentence that offers the known name nearest to `name`, or else the first few of them."""
    names = list(known)
    by_folded = {candidate.casefold(): candidate for candidate in names}
    nearest = difflib.get_close_matches(name.casefold(), by_folded, n=1, cutoff=0.5)
    if nearest:
        return f"Did you mean '{by_folded[nearest[0]]}'?"
    if not names:
        return "There are none to choose from."
    return f"Choose from: {', '.join(names[:12])}{', …' if len(names) > 12 else '.'}"
