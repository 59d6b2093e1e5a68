"""A process that runs one case after another, until its parent closes the pipe or ends."""

import faulthandler
import os
import pickle
import queue
import sys
import threading
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import IO, Any

from cosim.plant.worker.__main__ import _take_pipes
from cosim.sweep.cases import Case, Row, failure, success

_ORPHAN_GRACE_S = 60.0
_LONGEST_WATCH_S = 1e6


def main() -> None:
    reading, writing = _take_pipes()
    from cosim.plant import prestart

    prestart()
    import cosim.master  # noqa: F401 (now, so that it is not charged to a case's time limit)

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
        for name in set(sys.modules) - earlier if controller.endswith(".py") else ():
            top = name.partition(".")[0]
            beside = Path(controller).parent / top
            places = getattr(sys.modules[name], "__path__", None)
            origin = getattr(sys.modules[name], "__file__", None) or next(iter(places or ()), "")
            if top != "cosim" and beside in (
                *Path(origin).parents,
                Path(origin.removesuffix(".py")),
            ):
                del sys.modules[name]


if __name__ == "__main__":
    main()
