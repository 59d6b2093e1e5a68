"""Keep workers between instances, since starting one takes far longer than most short runs."""

import atexit
import os
import threading
from dataclasses import dataclass, field

from cosim.plant.process import Worker

_MAX_IDLE = 4
# A worker never unloads a library, and many FMUs leak, so each is replaced after a while.
_MAX_LIBRARIES = 32
_MAX_INSTANCES = 250


@dataclass(eq=False)
class Lease:
    """A worker and its history."""

    worker: Worker = field(default_factory=Worker)
    company: str | None = None  # only FMUs with the same company share a process
    libraries: set[str] = field(default_factory=set)
    instances: int = 0


_lock = threading.RLock()
_idle: list[Lease] = []
_busy: set[Lease] = set()


def acquire(library: str, company: str) -> Lease:
    """A worker for one instance of `library`, which nobody else uses until it is released."""
    with _lock:
        for lease in [lease for lease in _idle if not lease.worker.alive]:
            _idle.remove(lease)
            lease.worker.stop()
        fitting = [lease for lease in _idle if lease.company in (None, company)]
        if fitting:
            lease = max(fitting, key=lambda lease: (library in lease.libraries, lease.instances))
            _idle.remove(lease)
        else:
            lease = Lease()
        _busy.add(lease)
    lease.company = company
    lease.libraries.add(library)
    lease.instances += 1
    return lease


def release(lease: Lease, reusable: bool) -> None:
    """Take a worker back. One that is not `reusable` frees its instance and ends."""
    if lease.worker.owner != os.getpid():
        return
    worn = lease.instances >= _MAX_INSTANCES or len(lease.libraries) >= _MAX_LIBRARIES
    with _lock:
        _busy.discard(lease)
        spare: Lease | None = lease
        if reusable and not worn:
            _idle.append(lease)
            spare = _idle.pop(0) if len(_idle) > _MAX_IDLE else None
    if spare:
        spare.worker.stop()


@atexit.register
def shut_down() -> None:
    """End every worker."""
    with _lock:
        leases = [*_idle, *_busy]
        _idle.clear()
        _busy.clear()
    for lease in leases:
        lease.worker.stop()


def _forget_after_fork() -> None:
    global _lock
    _lock = threading.RLock()
    for lease in (*_idle, *_busy):
        lease.worker.disown()
    _idle.clear()
    _busy.clear()


if hasattr(os, "register_at_fork"):
    os.register_at_fork(after_in_child=_forget_after_fork)
