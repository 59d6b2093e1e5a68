"""What the names and units of a model's signals suggest about their roles."""

import re
from collections.abc import Iterable, Sequence

from cosim.plant.description import Description

Names = tuple[str, ...]

# Names in lower case, the likeliest first.
DRIVEN = (r"i_?(c|f|af|apf|ref)(_?ref)?", r".*(filt|comp|inj).*")
SHAPED = (r"i_?(g|grid|s|src|source|mains|line)", r"i_?l", r".*(grid|mains).*", r".*pcc.*")
LOAD_CURRENT = (r"i_?load", r"i_?l", r".*load.*")
FILTER_CURRENT = (r"i_?(f|af|apf|inv)", r".*(filt|inv|conv).*")
MAINS_VOLTAGE = (r".*pcc.*", r"[vu]_?(g|grid|bus|mains|s|src|source)?")
LOAD_VOLTAGE = (r".*load.*", r"[vu]_?(l|o|out)")
LINK = (r".*(dc|link).*",)
_PHASES = ("abc", "ABC", "123", "uvw", "UVW")
_INITIALS = {"A": r"i|.*current", "V": r"v|u($|[^a-z]|dc|pcc)|.*volt"}


def driven_groups(description: Description) -> list[Names]:
    """The inputs that look like filters' commands, each as one signal or as three phases."""
    groups = ranked(description, description.inputs, DRIVEN)
    named = [group for group in groups if _rank(group, DRIVEN) < len(DRIVEN)]
    currents = of_unit(description, groups, "A")
    # Filters on several buses are named alike but for a number.
    for likely in (groups if len(groups) == 1 else [], named, currents):
        alike = [group for group in likely if _family(group) == _family(likely[0])]
        if likely and (likely is named or alike == likely):
            return alike
    return []


def ranked(description: Description, names: Names, likely: Sequence[str]) -> list[Names]:
    """The real signals, alone or as three phases: by their names, then currents first."""
    real = [name for name in names if description.variables[name].type == "Real"]
    return sorted(
        _phase_groups(real),
        key=lambda group: (_rank(group, likely), description.variables[group[0]].unit != "A"),
    )


def of_unit(description: Description, groups: Iterable[Names], unit: str) -> list[Names]:
    """The groups in "A" or in "V". Where no unit is declared, the name stands in for it."""
    return [
        group
        for group in groups
        if (declared := description.variables[group[0]].unit) == unit
        or (not declared and re.match(_INITIALS[unit], group[0].lower()))
    ]


def best_named(groups: Iterable[Names], likely: Sequence[str], size: int) -> Names:
    """The group of `size` signals with the likeliest name; empty if none has such a name."""
    fitting = [one for one in groups if len(one) == size and _rank(one, likely) < len(likely)]
    return min(fitting, key=lambda group: _rank(group, likely), default=())


def _stem(group: Names) -> str:
    return re.sub(r"(\[1\]|_?[a1u])$", "", group[0].lower()) if len(group) > 1 else group[0].lower()


def _family(group: Names) -> tuple[str, int]:
    return re.sub(r"\d+", "", _stem(group)), len(group)


def _rank(group: Names, likely: Sequence[str]) -> int:
    matches = (k for k, pattern in enumerate(likely) if re.fullmatch(pattern, _stem(group)))
    return next(matches, len(likely))


def _phase_groups(names: Sequence[str]) -> list[Names]:
    """Gather i[1], i[2], i[3] or i_a, i_b, i_c, and leave the rest single."""
    known, group_of = set(names), {}
    for name in names:
        stem, last, end = (
            (name[:-2], name[-2], "]") if name[-2:] == "1]" else (name[:-1], name[-1], "")
        )
        for letters in _PHASES:
            phases = tuple(stem + letter + end for letter in letters)
            if last == letters[0] and known.issuperset(phases) and f"{stem}4{end}" not in known:
                group_of.update(dict.fromkeys(phases, phases))
    return list(dict.fromkeys(group_of.get(name, (name,)) for name in names))
