"""Workers behind a dask.distributed scheduler."""

import functools
import logging
import queue
import re
import time
import uuid
import warnings
from collections.abc import Iterator
from concurrent.futures import CancelledError
from contextlib import ExitStack, contextmanager, suppress
from importlib import metadata
from pathlib import Path
from typing import Any

import distributed

from cosim.errors import CosimError, InputError, SimulationError
from cosim.studies.sweep import remote
from cosim.studies.sweep.cases import Bundle, Case, Row, short_line
from cosim.version import VERSION

MAX_SHIPPED_BYTES = 2**30
_CONNECT_S = 5.0
_ANSWER_S = 120.0
_RECOUNT_S = 1.0


class ClusterWorkers:
    """Sends each file once, and each case as a task. dask moves those of a lost worker."""

    def __init__(self, address: str, timeout: float) -> None:
        self._address, self._timeout = address, timeout
        self._name = f"cosim-{uuid.uuid4().hex[:12]}"
        self._shipped: dict[str, Any] = {}
        self._shipped_bytes = 0
        self._running: dict[Any, Case] = {}
        self._done: queue.SimpleQueue[Any] = queue.SimpleQueue()
        self._threads, self._counted, self._manned = 0, -_RECOUNT_S, time.monotonic()
        with ExitStack() as stack:
            stack.enter_context(_quietly())
            self._client = _connect(address)
            stack.callback(self._disconnect)
            with self._explained():
                _require_same_release(self._client, address)
            self._stack = stack.pop_all()

    def capacity(self) -> int:
        now = time.monotonic()
        if now - self._counted > _RECOUNT_S:
            with self._explained():
                threads = self._client.nthreads(callback_timeout=_ANSWER_S)
            self._threads, self._counted = sum(threads.values()), now
        if self._threads:
            self._manned = now
        elif now - self._manned > self._timeout:
            raise SimulationError(
                f"The scheduler at {self._address} has had no worker for {self._timeout:g} s. "
                f"Start some with 'dask worker {self._address}'."
            )
        return self._threads

    def submit(self, case: Case) -> None:
        with self._explained():
            contents = [self._ship(bundle) for bundle in case.bundles]
            arguments = (case, self._timeout, VERSION)
            task = functools.partial(remote.run_case, *arguments)  # dask leaves its insides alone
            future = self._client.submit(task, *contents, key=f"{self._name}-case-{case.number}")
        self._running[future] = case
        future.add_done_callback(self._done.put)

    def finished(self, wait_s: float) -> Iterator[tuple[Case, Row]]:
        with suppress(queue.Empty):
            while True:
                future = self._done.get(timeout=wait_s)
                wait_s = 0
                if row := self._row(future):
                    yield self._running.pop(future), row

    def close(self) -> None:
        self._stack.close()

    def _row(self, future: Any) -> Row | None:
        """None if the row was lost with its worker, and the case is being run again."""
        with self._explained():
            try:
                return future.result(timeout=_CONNECT_S)
            except distributed.KilledWorker:
                return Row("Each worker that was given the case was lost.", retry_above_s=0.0)
            except TimeoutError:
                future.add_done_callback(self._done.put)
                return None

    def _ship(self, bundle: Bundle) -> Any:
        if bundle.path not in self._shipped:
            paths = {name: Path(path) for name, path in bundle.members.items()}
            self._shipped_bytes += sum(path.stat().st_size for path in paths.values())
            if self._shipped_bytes > MAX_SHIPPED_BYTES:
                raise InputError(
                    f"{bundle.path}: a study may send at most {MAX_SHIPPED_BYTES >> 20:,} MiB of "
                    "files to a cluster. Shorten the recordings, or split the study."
                )
            task = functools.partial(remote.hold, {k: p.read_bytes() for k, p in paths.items()})
            key = f"{self._name}-files-{len(self._shipped)}"
            self._shipped[bundle.path] = self._client.submit(task, key=key)
        return self._shipped[bundle.path]

    def _disconnect(self) -> None:
        with suppress(Exception):
            if self._client.status == "running":
                self._client.run(remote.rest, on_error="ignore", callback_timeout=_CONNECT_S)
        with suppress(Exception):
            self._client.close(timeout=_CONNECT_S)

    @contextmanager
    def _explained(self) -> Iterator[None]:
        """A fault of the cluster stops the study. It is no case's own, so it gets no row."""
        try:
            if self._client.status != "running":
                raise ConnectionError
            yield
        except InputError:
            raise
        except Exception as error:
            if self._client.status != "running" or isinstance(error, CancelledError):
                cause = "the connection to its scheduler was lost"
            else:
                kind = "" if isinstance(error, CosimError) else f"{type(error).__name__}: "
                cause = short_line(f"{kind}{error}").rstrip(".")
            raise SimulationError(f"The cluster at {self._address} failed: {cause}.") from error


def _connect(address: str) -> Any:
    if not re.search(r":\d+$", address):  # else dask would guess a port, or start a cluster
        raise InputError(f"--scheduler: write the address as tcp://HOST:PORT, not '{address}'.")
    try:
        return distributed.Client(address, timeout=_CONNECT_S, set_as_default=False)
    except Exception as error:
        cause = "" if isinstance(error, OSError) else f" ({short_line(str(error)):.200})"
        raise InputError(
            f"--scheduler: no dask scheduler answers at {address}{cause}. Start one with "
            "'dask scheduler', and give the address that it prints."
        ) from None


def _require_same_release(client: Any, address: str) -> None:
    ask = functools.partial(metadata.version, "cosim")  # which runs where cosim is missing, too
    found = client.run(ask, on_error="return")
    try:
        found[address] = client.run_on_scheduler(ask)  # it unpickles the tasks
    except metadata.PackageNotFoundError:
        found[address] = None
    for where, version in found.items():
        if isinstance(version, OSError):
            continue  # that worker has just left
        if version != VERSION:
            has = f"cosim {version}" if isinstance(version, str) else "no cosim"
            raise InputError(
                f"--scheduler: {where} has {has}. Install cosim {VERSION} for the "
                "scheduler and every worker."
            )


@contextmanager
def _quietly() -> Iterator[None]:
    """Without dask's tracebacks for what we report ourselves, or its advice to scatter."""
    logger = logging.getLogger("distributed")
    level = logger.level
    logger.setLevel(logging.CRITICAL + 1)
    try:
        with warnings.catch_warnings():
            warnings.filterwarnings("ignore", message="Sending large graph")
            yield
    finally:
        logger.setLevel(level)
