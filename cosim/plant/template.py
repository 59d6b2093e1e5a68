"""The text of a first, commented scenario for a model."""

import json
import re
import textwrap
from collections.abc import Iterable, Iterator, Mapping

from cosim.plant.description import Description
from cosim.plant.guess import Guess
from cosim.text import one_line

_MAX_OWN_PARAMETERS, _MAX_OF_PARTS = 100, 20
_COMMENT_COLUMN = 28


def scenario_text(description: Description, guess: Guess, source: Mapping[str, object]) -> str:
    """TOML that runs as it is. `source` holds the keys of [plant] that locate the model."""
    about = f": {description.description}" if description.description else ""
    tables = (
        [*_comment(f"A scenario for {description.name}{about}"[:400]), "format_version = 1"],
        _plant(description, guess, source),
        _parameters(description),
        _replay(description, guess),
        _controller(guess),
        _simulation(description, guess),
    )
    return "\n\n".join(filter(None, ("\n".join(table) for table in tables))) + "\n"


def _plant(description: Description, guess: Guess, source: Mapping[str, object]) -> Iterator[str]:
    yield "[plant]"
    for key, value in source.items():
        yield _entry(key, value)
    if description.inputs:
        yield from _comment(f"Inputs: {_some(description.inputs)}")
        driven = guess.input or description.inputs[:1]
        note = "what the controller drives"
        yield _entry("input", driven, note, active=not guess.doubt)


def _parameters(description: Description) -> Iterator[str]:
    names = sorted(description.parameters, key=lambda name: ("]." in name, name.count(".")))
    if not names:
        return
    settable = set(names)
    array_of = {
        element: array
        for array, elements in description.arrays.items()
        if len(next(iter(elements))) == 1 and settable.issuperset(elements.values())
        for element in elements.values()
    }
    keys = list(dict.fromkeys(array_of.get(name, name) for name in names))
    yield "[plant.parameters]"
    own = [key for key in keys if "." not in key][:_MAX_OWN_PARAMETERS]
    of_parts = [key for key in keys if "." in key][:_MAX_OF_PARTS]
    for key in own + of_parts:
        if own and [key] == of_parts[:1]:
            yield "## Of its parts:"
        variables = [description.variables[name] for name in description.expand([key])]
        starts, first = [variable.start for variable in variables], variables[0]
        if None not in starts:
            note = f"{first.description} [{first.unit}]" if first.unit else first.description
            value = starts[0] if key in description.variables else starts
            yield _entry(key, value, note, active=False)
    if others := len(keys) - len(own) - len(of_parts):
        yield f"## 'cosim inspect' lists the other {others}."


def _replay(description: Description, guess: Guess) -> Iterator[str]:
    for name in [name for name in description.inputs if name not in guess.input][:1]:
        yield "# An input keeps its start value, unless the controller or a recording drives it:"
        yield f"# [plant.replay.{_key(name)}]"
        yield _entry("file", "recording.csv", active=False)
        yield _entry("column", "current", active=False)


def _controller(guess: Guess) -> Iterator[str]:
    yield "[controller]"
    if guess.doubt:
        yield from _comment(f"No controller is set, because {guess.doubt}.")
        yield _entry("type", "none", 'for "lcmpc", also set plant.input and shape')
    else:
        yield _entry("type", "lcmpc", 'or "none"')
    if shape := guess.shape or guess.log[:1]:
        note = "what to make sinusoidal"
        yield _entry("shape", shape, note, active=not guess.doubt)
    for each in guess.proposals:
        yield _entry(each.key, each.value, each.note, active=each.certain)
    yield _entry("harmonics", 25, "the highest order to cancel", active=False)
    yield _entry("orders", [5, 7, 11, 13], "or only these", active=False)


def _simulation(description: Description, guess: Guess) -> Iterator[str]:
    yield "[simulation]"
    yield _entry("frequency", guess.frequency, "nominal [Hz]")
    yield _entry("step", guess.step, "of the controller [s]")
    yield _entry("substeps", guess.substeps, "plant steps and log rows in each of those")
    if guess.ending:
        yield from _comment(f"A longer run does not finish. {guess.ending}")
    yield _entry("stop", guess.stop, "[s]")
    if description.locals:
        yield "# Local variables can be logged too: see 'cosim inspect --all'."
    yield _entry("log", guess.log, "besides the driven inputs and the shaped signals")


def _entry(key: str, value: object, note: str = "", active: bool = True) -> str:
    line = f"{'' if active else '# '}{_key(key)} = {_value(value)}"
    return f"{line:<{_COMMENT_COLUMN}} # {one_line(note)[:200]}" if note.strip() else line


def _key(name: str) -> str:
    return name if re.fullmatch(r"[A-Za-z0-9_-]+", name) else _value(name)


def _value(value: object) -> str:
    if isinstance(value, list | tuple):
        return f"[{', '.join(map(_value, value))}]"
    if isinstance(value, dict):
        return f"{{ {', '.join(f'{_key(key)} = {_value(each)}' for key, each in value.items())} }}"
    if isinstance(value, str):
        # JSON's escapes are TOML's too, but TOML also wants DEL escaped.
        return json.dumps(value, ensure_ascii=False).replace("\x7f", "\\u007f")
    return str(value).lower()


def _comment(text: str) -> list[str]:
    return [f"# {line}" for line in textwrap.wrap(one_line(text), 98)]


def _some(names: Iterable[str]) -> str:
    return textwrap.shorten(", ".join(names), 300, placeholder=" ...")
