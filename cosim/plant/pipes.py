"""Short messages between a plant and its worker. At most one is under way at a time."""

import os
import pickle
import queue
import select
import struct
import sys
import threading
from contextlib import suppress
from time import perf_counter
from typing import Any

_LENGTH = struct.Struct("<I")
_SPIN_S = 1e-3
_REST_S = 0.005  # after a message that was too slow to stay awake for
_CROWDED_REST_S = 0.2  # after the core, once yielded, was kept by another process


def send(pipe: int, message: object) -> None:
    body = pickle.dumps(message)
    data = _LENGTH.pack(len(body)) + body
    while data:
        data = data[os.write(pipe, data) :]


def receive(pipe: int) -> Any:
    """Wait for the next message. Raises EOFError if the other side has ended."""
    data = b""
    while len(data) < _LENGTH.size or len(data) < _LENGTH.size + _LENGTH.unpack_from(data)[0]:
        more = os.read(pipe, 65536 if data else 256)
        if not more:
            raise EOFError
        data += more
    return pickle.loads(data[_LENGTH.size :])


def can_poll() -> bool:
    return hasattr(select, "poll")


class PolledPipe:
    """Receives with a time limit, and raises queue.Empty past it.

    Waking a sleeping core can take as long as fifty steps of an FMU. So while messages come
    quickly, the receiver stays awake for them, and yields its core to whoever else wants it.
    """

    def __init__(self, pipe: int) -> None:
        self._pipe = pipe
        self._poll = select.poll()
        self._poll.register(pipe, select.POLLIN)
        self._rest_until = 0.0

    def receive(self, seconds: float | None = None) -> Any:
        if self._spin() or seconds is None or self._poll.poll(1000 * seconds):
            return receive(self._pipe)
        raise queue.Empty

    def _spin(self) -> bool:
        began = now = perf_counter()
        while now >= self._rest_until:
            if self._poll.poll(0):
                return True
            os.sched_yield()
            before, now = now, perf_counter()
            if now - began > _SPIN_S:
                self._rest_until = now + (_CROWDED_REST_S if now - before > _SPIN_S else _REST_S)
        return False


class ThreadedPipe:
    """Receives with a time limit on Windows, where a pipe cannot be polled."""

    def __init__(self, pipe: int) -> None:
        self._messages: queue.SimpleQueue[Any] = queue.SimpleQueue()
        threading.Thread(target=self._relay, args=(os.dup(pipe),), daemon=True).start()

    def _relay(self, pipe: int) -> None:
        with suppress(EOFError, OSError):
            while True:
                self._messages.put(receive(pipe))
        os.close(pipe)
        self._messages.put(EOFError)

    def receive(self, seconds: float) -> Any:
        message = self._messages.get(timeout=seconds)
        if message is EOFError:
            raise EOFError
        return message


def take_from_stdio() -> tuple[int, int]:
    """In a worker, move the pipes out of reach. What the FMU prints then goes to stderr."""
    moved = os.dup(0), os.dup(1)
    os.dup2(os.open(os.devnull, os.O_RDONLY), 0)
    os.dup2(2, 1)
    if sys.platform == "win32":
        import msvcrt

        for pipe in moved:
            msvcrt.setmode(pipe, os.O_BINARY)
        # A crash must end the process, not wait in a dialogue box.
        msvcrt.SetErrorMode(msvcrt.SEM_FAILCRITICALERRORS | msvcrt.SEM_NOGPFAULTERRORBOX)
    return moved
