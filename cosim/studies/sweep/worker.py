"""A process that runs one case after another, until its parent closes the pipe or ends."""

import faulthandler
import importlib
import os
import pickle
import queue
import sys
import threading
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import IO, Any

from cosim.plant.pipes import take_from_stdio
from cosim.studies.sweep.cases import Case, Row, failure, success

_SLOW_TO_IMPORT = ("cosim.master", "cosim.control.lcmpc.controller", "fmpy")
_ORPHAN_GRACE_S = 60.0
_LONGEST_WATCH_S = 1e6


def main() -> None:
    reading, writing = take_from_stdio()
    from cosim.master.instances import keep_to_one_core

    keep_to_one_core()
    for module in _SLOW_TO_IMPORT:  # now, so that no case's time limit is charged with them
        importlib.import_module(module)

    requests: queue.SimpleQueue[tuple[Case, float]] = queue.SimpleQueue()
    threading.Thread(target=_listen, args=(os.fdopen(reading, "rb"), requests), daemon=True).start()
    answers, answer = os.fdopen(writing, "wb"), None
    while True:
        pickle.dump(answer, answers)
        answers.flush()
        case, timeout = requests.get()
        # If the parent is killed while native code hangs, no Python thread is left to end this.
        watch = min(2 * timeout + _ORPHAN_GRACE_S, _LONGEST_WATCH_S)
        faulthandler.dump_traceback_later(watch, exit=True, file=2)
        answer = _run(case)
        faulthandler.cancel_dump_traceback_later()


def _listen(pipe: IO[bytes], requests: "queue.SimpleQueue[Any]") -> None:
    with suppress(EOFError, OSError, pickle.UnpicklingError):
        while True:
            requests.put(pickle.load(pipe))
    os._exit(0)


def _run(case: Case) -> Row:
    from cosim.master import run
    from cosim.scenario import Scenario

    try:
        scenario = Scenario(**case.tables)
        with _isolated(scenario.controller.type.rpartition(":")[0]):
            return success(run(scenario).summary)
    except SystemExit as error:
        return Row(f"The controller called exit({error.code!r:.60}).")
    except BaseException as error:
        return failure(error)


@contextmanager
def _isolated(controller: str) -> Iterator[None]:
    """Forget the modules that came from beside a controller's file: the next may have its own."""
    earlier = set(sys.modules)
    try:
        yield
    finally:
        if controller.endswith(".py"):
            for name in set(sys.modules) - earlier:
                if _came_from(Path(controller).parent, name):
                    del sys.modules[name]


def _came_from(folder: Path, name: str) -> bool:
    top, spec = name.partition(".")[0], getattr(sys.modules[name], "__spec__", None)
    if top == "cosim" or spec is None:
        return False
    # A package without an __init__.py has no origin.
    origin = Path(spec.origin or folder.joinpath(*name.split(".")))
    if origin == folder / f"{top}.py":
        return True
    return origin.is_relative_to(folder / top) and origin.exists()


if __name__ == "__main__":
    main()
