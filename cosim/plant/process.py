"""A worker process, seen from its parent: start it, ask it, wait with a time limit, end it."""

import os
import queue
import shutil
import signal
import subprocess
import sys
import tempfile
import uuid
from collections.abc import Callable
from contextlib import suppress
from pathlib import Path
from typing import IO, Any

from cosim.errors import SimulationError
from cosim.files import cache_folder
from cosim.plant import channel, pipes
from cosim.plant.channel import Request
from cosim.plant.failures import hung, last_words

_START_LIMIT_S = 120.0
_GRACE_S = 2.0
_PATIENCE_S = 0.1  # between looks at a busy worker
_LOG_BYTES = 16384


class WorkerLost(Exception):
    """The worker hung or crashed, and has ended. The text completes 'The FMU failed: ...'."""


class Worker:
    """A process that holds one FMU instance at a time. Creating it does not wait for it."""

    def __init__(self) -> None:
        self.owner = os.getpid()
        self.home = cache_folder("unpacked") / f"worker-{uuid.uuid4().hex[:12]}"  # for its files
        self._ready = False
        self._log = tempfile.TemporaryFile(buffering=0)  # noqa: SIM115 (closed by stop)
        if sys.platform == "win32":
            self._launch(f"cosim-{uuid.uuid4().hex}", creationflags=subprocess.CREATE_NO_WINDOW)
        else:
            with _nameless_file() as file:
                file.truncate(channel.MEMORY_BYTES)
                self._launch(str(file.fileno()), pass_fds=[file.fileno()], start_new_session=True)
        assert self._process.stdin and self._process.stdout
        self.counters = channel.counters(self.memory)
        ends = self._process.stdout.fileno(), self._process.stdin.fileno()
        self._pipes = (
            pipes.PolledPipes(*ends, self.counters, channel.ANSWER, channel.REQUEST)
            if pipes.can_poll()
            else pipes.ThreadedPipes(*ends)
        )

    def _launch(self, memory_name: str, **options: Any) -> None:
        """The options detach the worker from the terminal, so Ctrl-C reaches only the parent."""
        self.memory = channel.map_memory(memory_name)
        imports = os.pathsep.join(str(Path(entry).absolute()) for entry in sys.path)
        arguments = (memory_name, str(self.owner), str(self.home))
        self._process = subprocess.Popen(
            # -u also unbuffers C's stdout, so that an FMU's last words survive its crash.
            [sys.executable, "-P", "-u", "-m", "cosim.plant.worker", *arguments],
            stdin=subprocess.PIPE,
            stdout=subprocess.PIPE,
            stderr=self._log,
            bufsize=0,
            env={**os.environ, "PYTHONPATH": imports, "OPENBLAS_NUM_THREADS": "1"},
            **options,
        )

    @property
    def alive(self) -> bool:
        return not self._log.closed and self._process.poll() is None

    def ask(
        self, request: Request, timeout: float, hopeless: Callable[[], bool] | None = None
    ) -> None:
        """Have the worker carry out `request`. Raises its Fault, or WorkerLost.

        `timeout` runs anew with each row. `hopeless` tells when waiting on is of no use.
        """
        if not self._ready:
            self._await_start()
        self.counters[channel.ROWS_READ] = 0
        try:
            self._pipes.send(request)
            answer = self._await_answer(timeout, hopeless)
        except (EOFError, OSError):
            raise WorkerLost(self._cause_of_death()) from None
        if answer != channel.DONE:
            raise answer

    def _await_start(self) -> None:
        try:
            self._await_answer(_START_LIMIT_S, None)
        except (EOFError, WorkerLost):
            cause = f"{sys.executable} could not start a process for the FMU."
            raise SimulationError("\n".join([cause, *last_words(self.log())])) from None
        self._ready = True

    def _await_answer(self, timeout: float, hopeless: Callable[[], bool] | None) -> Any:
        # Waits are counted, not read off a clock, so a suspended machine is not taken for a hang.
        rows, waited = 0, 0.0
        while waited < timeout:
            try:
                return self._pipes.receive(_PATIENCE_S)
            except queue.Empty:
                before, rows = rows, self.counters[channel.ROWS_READ]
                waited = waited + _PATIENCE_S if rows == before else 0.0
            if self._process.poll() is not None:
                raise EOFError
            if hopeless and hopeless():
                break
        self._kill()
        raise WorkerLost(hung(timeout))

    def _cause_of_death(self) -> str:
        with suppress(subprocess.TimeoutExpired):
            self._process.wait(_GRACE_S)
        self._kill()
        status = self._process.returncode
        if status < 0:
            return f"it crashed ({signal.strsignal(-status) or f'signal {-status}'})"
        if status > 0xFFFF:
            return f"it crashed (exception {status:#x})"
        return f"it ended its process, with exit status {status}"

    def log(self) -> list[str]:
        """The first and the latest of what the present instance logged or printed."""
        self._log.seek(0)
        head = self._log.read(_LOG_BYTES)
        size = self._log.seek(0, os.SEEK_END)
        start = self._log.seek(max(len(head), size - _LOG_BYTES))
        tail = self._log.read()
        if start > len(head):  # drop the lines that were cut
            head, tail = head.rpartition(b"\n")[0] + b"\n", tail.split(b"\n", 1)[-1]
        return (head + tail).decode(errors="replace").splitlines()

    def stop(self) -> None:
        """Let the worker free its instance and leave, and kill it if it does not."""
        if self._log.closed or self.owner != os.getpid():
            return
        assert self._process.stdin and self._process.stdout
        try:
            self.counters[channel.CANCELLED] = 1
            self._process.stdin.close()
            if self._ready:
                with suppress(subprocess.TimeoutExpired):
                    self._process.wait(_GRACE_S)
        finally:
            self._kill()
            self._process.stdout.close()
            self._log.close()
            shutil.rmtree(self.home, ignore_errors=True)

    def disown(self) -> None:
        """In a forked child: let go of the pipes, so that the worker sees its parent close them."""
        for pipe in (self._process.stdin, self._process.stdout):
            if pipe:
                pipe.close()
        self._process.poll()

    def _kill(self) -> None:
        if self._process.poll() is None:
            if sys.platform == "win32":
                self._process.kill()
            else:
                with suppress(ProcessLookupError, PermissionError):
                    os.killpg(self._process.pid, signal.SIGKILL)  # and what the FMU started
        self._process.wait()


def _nameless_file() -> IO[bytes]:
    if hasattr(os, "memfd_create"):
        with suppress(OSError):
            return os.fdopen(os.memfd_create("cosim"), "r+b")
    return tempfile.TemporaryFile()
