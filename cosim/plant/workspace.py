"""Give each instance folders of its own, since some FMUs write files and read them back."""

import os
import shutil
from collections.abc import Iterable
from dataclasses import replace
from pathlib import Path

from cosim.errors import InputError
from cosim.plant.channel import Job
from cosim.plant.variables import Variable

_LEFT_OUT = ("resources", "sources", "documentation")


def furnish(home: Path, job: Job, variables: Iterable[Variable]) -> Job:
    """`job`, moved into a worker's `home`: fresh resources, and a new working folder.

    The library is copied once, and stays: the worker never unloads it.
    """
    unpacked, scratch = home / job.folder.name, home / "work"
    given = {variable.name: value for variable, value in job.parameters}
    texts = (given.get(each.name, each.start) for each in variables if each.type == "String")
    files = [Path(text) for text in texts if isinstance(text, str) and _is_relative_file(text)]
    # Deep enough for names such as ../data/load.txt to stay inside.
    working = scratch.joinpath(*"w" * max((file.parts.count("..") for file in files), default=0))
    try:
        for folder in (scratch, unpacked / "resources"):
            shutil.rmtree(folder, ignore_errors=True)  # Windows keeps a library that is loaded
        if not unpacked.exists():
            top = job.folder
            shutil.copytree(
                top, unpacked, ignore=lambda at, _: _LEFT_OUT if Path(at) == top else ()
            )
        resources = job.folder / "resources", unpacked / "resources"
        shutil.copytree(*resources, copy_function=_copy_if_absent, dirs_exist_ok=True)
        working.mkdir(parents=True, exist_ok=True)
        for file in files:
            (working / file).parent.mkdir(parents=True, exist_ok=True)
            shutil.copyfile(file, working / file)
    except OSError as error:
        raise InputError(
            f"The FMU's working folder could not be made: {error}\n"
            "Set COSIM_CACHE to a folder that is writable and has room."
        ) from error
    return replace(job, folder=unpacked, working_folder=str(working))


def _is_relative_file(text: str) -> bool:
    return not Path(text).anchor and os.path.isfile(text)  # noqa: PTH113 (Path's raises)


def _copy_if_absent(source: str, target: str) -> None:
    if not Path(target).exists():
        shutil.copy(source, target)
