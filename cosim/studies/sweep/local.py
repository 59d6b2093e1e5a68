"""Workers on this machine."""

import os
from collections.abc import Iterator
from concurrent.futures import FIRST_COMPLETED, Future, ThreadPoolExecutor, wait

from cosim.studies.sweep.cases import Case, Row
from cosim.studies.sweep.process import ProcessPool

MAX_JOBS = 256


def usable_cores() -> int:
    affinity = getattr(os, "sched_getaffinity", None)
    return min(len(affinity(0)) if affinity else os.cpu_count() or 1, MAX_JOBS)


class LocalWorkers:
    """A thread for each job, which waits on its process."""

    def __init__(self, jobs: int, timeout: float) -> None:
        self._jobs, self._timeout = jobs, timeout
        self._threads = ThreadPoolExecutor(jobs)
        self._processes = ProcessPool()
        self._running: dict[Future[Row], Case] = {}

    def capacity(self) -> int:
        return self._jobs

    def submit(self, case: Case) -> None:
        self._running[self._threads.submit(self._processes.run, case, self._timeout)] = case

    def finished(self, wait_s: float) -> Iterator[tuple[Case, Row]]:
        for future in wait(self._running, wait_s, FIRST_COMPLETED).done:
            yield self._running.pop(future), future.result()

    def close(self) -> None:
        self._processes.close()
        self._threads.shutdown(cancel_futures=True)
