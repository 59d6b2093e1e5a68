"""Short messages between a plant and its worker. At most one is under way at a time."""

import os
import pickle
import queue
import select
import struct
import threading
from contextlib import suppress
from time import perf_counter
from typing import Any

_LENGTH = struct.Struct("<I")
_SPIN_S = 1e-3
_RESTS = 8  # messages to sleep for, after one that was not worth staying awake for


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
        self._rests = 0

    def receive(self, seconds: float | None = None) -> Any:
        if self._rests:
            self._rests -= 1
        else:
            deadline = perf_counter() + _SPIN_S
            while perf_counter() < deadline:
                if self._poll.poll(0):
                    return receive(self._pipe)
                os.sched_yield()
            self._rests = _RESTS
        if seconds is not None and not self._poll.poll(1000 * seconds):
            raise queue.Empty
        return receive(self._pipe)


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
