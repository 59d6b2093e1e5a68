"""`cosim init`: write a first scenario for a model."""

import os
import re
from pathlib import Path
from typing import Annotated

import typer

from cosim.commands.inspect import describe_model
from cosim.commands.options import ClassName, Compiler, Libraries, Model
from cosim.errors import InputError
from cosim.text import one_line


def command(
    model: Model,
    class_name: ClassName = None,
    library: Libraries = None,
    compiler: Compiler = "builtin",
    output: Annotated[
        Path | None, typer.Option("--output", "-o", help="The file; by default MODEL.toml.")
    ] = None,
    force: Annotated[bool, typer.Option("--force", help="Replace an existing file.")] = False,
) -> None:
    """Write a commented scenario for a model. The model is run briefly to guess its keys."""
    from cosim.plant.guess import guess_scenario
    from cosim.plant.template import scenario_text

    description = describe_model(model, class_name, library, compiler)
    target = output or _default_name(model, class_name)
    _require_free(target, force)
    source: dict[str, object] = {
        "model": _relative(Path(model), target) if Path(model).exists() else model,
        "class": class_name,
        "library": [_relative(folder, target) for folder in library or ()],
        "compiler": None if compiler == "builtin" else compiler,
    }
    guess = guess_scenario(description)
    _write(target, scenario_text(description, guess, {k: v for k, v in source.items() if v}))
    if guess.doubt:
        print(one_line(f"Wrote {target}, with no controller, because {guess.doubt}."))
    else:
        driven, shaped = ", ".join(guess.input), ", ".join(guess.shape)
        print(one_line(f"Wrote {target}. It drives {driven} to shape {shaped}; check that guess."))
    if guess.ending:
        print(one_line(f"It stops early, as a longer run does not finish. {guess.ending}"))
    quoted = f'"{target}"' if " " in str(target) else target
    print(f"Run it with: cosim run {quoted}")


def _default_name(model: str, class_name: str | None) -> Path:
    path = Path(model).absolute()
    name = path.parent.name if path.name == "package.mo" else path.name
    name = class_name or re.sub(r"\.(fmu|mo)$", "", name, flags=re.IGNORECASE)
    if class_name or not path.exists():
        name = name.rpartition(".")[2]
    return Path(re.sub(r"[^\w.-]+", "_", name) + ".toml")


def _require_free(target: Path, force: bool) -> None:
    if target.suffix.lower() != ".toml":
        raise InputError(f"{target}: a scenario's name ends in .toml.")
    if os.path.lexists(target) and not force:
        raise InputError(f"{target} exists. Name another file with -o, or replace it with --force.")


def _relative(path: Path, scenario: Path) -> str:
    location = path.parent.resolve() / path.name
    try:
        return Path(os.path.relpath(location, scenario.parent.resolve())).as_posix()
    except ValueError:  # on another drive
        return location.as_posix()


def _write(target: Path, text: str) -> None:
    from cosim.files import replacing

    try:
        target.parent.mkdir(parents=True, exist_ok=True)
        with replacing(target) as scratch:
            scratch.write_text(text, encoding="utf-8")
    except (OSError, UnicodeError) as error:
        raise InputError(f"{target} cannot be written: {error}") from error
