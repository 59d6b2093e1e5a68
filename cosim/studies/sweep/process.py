"""Run cases in processes of their own, so that a crash or a hang costs only one row."""

import os
import pickle
import queue
import signal
import subprocess
import sys
import threading
from collections import deque
from contextlib import suppress
from pathlib import Path
from typing import IO, Any

from cosim.errors import SimulationError
from cosim.studies.sweep.cases import Case, Row, short_line

_START_LIMIT_S = 300.0
_PATIENCE_S = 0.1
# The processes are the parallelism; threads on top of them only contend.
_ONE_THREAD = ("OPENBLAS_NUM_THREADS", "OMP_NUM_THREADS", "MKL_NUM_THREADS")


class _Ended(Exception):
    """The process is gone."""


class CaseProcess:
    """A `cosim.studies.sweep.worker`, seen from its parent. Creating it does not wait for it.

    It is a plain subprocess, because multiprocessing would run the user's script again in it.
    """

    def __init__(self) -> None:
        imports = os.pathsep.join(str(Path(entry).absolute()) for entry in sys.path)
        self._process = subprocess.Popen(
            [sys.executable, "-P", "-m", "cosim.studies.sweep.worker"],
            stdin=subprocess.PIPE,
            stdout=subprocess.PIPE,
            stderr=subprocess.PIPE,
            env={**dict.fromkeys(_ONE_THREAD, "1"), **os.environ, "PYTHONPATH": imports},
            # Away from the terminal, so that Ctrl-C is not taken for the case's own failure.
            start_new_session=True,
            creationflags=getattr(subprocess, "CREATE_NO_WINDOW", 0),
        )
        self._ready = False
        self._answers: queue.SimpleQueue[Row | None] = queue.SimpleQueue()
        self._printed: deque[bytes] = deque(maxlen=1)
        self._log = threading.Thread(target=self._drain, args=[self._process.stderr], daemon=True)
        self._log.start()
        threading.Thread(target=self._relay, args=[self._process.stdout], daemon=True).start()

    @property
    def alive(self) -> bool:
        return self._process.poll() is None

    def run(self, case: Case, timeout: float) -> Row:
        """Raises TimeoutError or _Ended, after which the process is of no more use."""
        if not self._ready:
            self._await_start()
        assert self._process.stdin
        try:
            pickle.dump((case, timeout), self._process.stdin)
            self._process.stdin.flush()
        except (OSError, ValueError):
            raise _Ended(self._cause_of_death()) from None
        return self._answer(timeout)

    def kill(self) -> None:
        if sys.platform == "win32":
            self._process.kill()
        elif self.alive:
            with suppress(ProcessLookupError, PermissionError):
                os.killpg(self._process.pid, signal.SIGKILL)  # and what the controller started
        self._process.wait()
        assert self._process.stdin
        with suppress(OSError):
            self._process.stdin.close()

    def _await_start(self) -> None:
        try:
            self._answer(_START_LIMIT_S)
        except (TimeoutError, _Ended):
            self.kill()
            self._log.join(1.0)
            words = short_line(b"".join(self._printed).decode(errors="replace"))
            raise SimulationError(
                f"{sys.executable} could not start a process for the cases. {words}"
            ) from None
        self._ready = True

    def _answer(self, timeout: float) -> Any:
        # Waits are counted, not read off a clock, so a suspended machine is not taken for a hang.
        while timeout > 0:
            with suppress(queue.Empty):
                return self._answers.get(timeout=min(timeout, _PATIENCE_S))
            if not self.alive:
                raise _Ended(self._cause_of_death())
            timeout -= _PATIENCE_S
        raise TimeoutError

    def _cause_of_death(self) -> str:
        self.kill()
        status = self._process.returncode
        if status < 0:
            return f"crashed ({signal.strsignal(-status) or -status})"
        return f"crashed ({status:#x})" if status > 0xFFFF else f"ended with exit status {status}"

    def _relay(self, pipe: IO[bytes]) -> None:
        with pipe, suppress(EOFError, OSError, pickle.UnpicklingError):
            while True:
                self._answers.put(pickle.load(pipe))

    def _drain(self, pipe: IO[bytes]) -> None:
        with pipe:
            self._printed.extend(iter(lambda: pipe.readline(4096), b""))


class ProcessPool:
    """Keeps a process for each thread that calls `run` at the same time."""

    def __init__(self) -> None:
        self._lock = threading.Lock()
        self._idle: list[CaseProcess] = []
        self._busy: set[CaseProcess] = set()
        self._closed = False

    def run(self, case: Case, timeout: float) -> Row:
        """A case whose process dies gets a second one, as the fault may be an earlier case's."""
        for _ in range(2):
            process = self._take()
            try:
                return process.run(case, timeout)
            except TimeoutError:
                process.kill()
                return Row(
                    f"The case timed out after {timeout:g} s. If it is only slow, raise --timeout.",
                    retry_above_s=timeout,
                )
            except _Ended as ended:
                cause = str(ended)
            finally:
                self._put_back(process)
        return Row(f"The case's process {cause}.")

    def end_idle(self) -> None:
        with self._lock:
            idle, self._idle = self._idle, []
        for process in idle:
            process.kill()

    def close(self) -> None:
        with self._lock:
            self._closed = True
            self._idle += self._busy
        self.end_idle()

    def _take(self) -> CaseProcess:
        with self._lock:
            if self._closed:
                raise SimulationError("The study was stopped.")
            process = self._idle.pop() if self._idle else CaseProcess()
            self._busy.add(process)
            return process

    def _put_back(self, process: CaseProcess) -> None:
        with self._lock:
            self._busy.discard(process)
            if process.alive and not self._closed:
                self._idle.append(process)
