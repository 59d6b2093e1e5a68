"""Short messages between a plant and its worker. The two ends take turns to send."""

import os
import pickle
import platform
import queue
import select
import struct
import sys
import threading
from contextlib import suppress
from time import perf_counter
from typing import Any

_HEADER = struct.Struct("<i")  # a count, or minus the length of the pickle that follows
_SPIN_S = 1e-3
_LONGEST_REST_S = 0.2  # from spinning: a core that is kept by another process then costs 2 %
# Elsewhere one core may see another's stores out of order, and Python has no fence.
_STORES_IN_ORDER = platform.machine().lower() in ("x86_64", "amd64")


def can_poll() -> bool:
    return hasattr(select, "poll")


class Pipes:
    """One end. A message is a count from 0, or anything else that can be pickled."""

    def __init__(self, incoming: int, outgoing: int) -> None:
        self._incoming, self._outgoing = incoming, outgoing

    def send(self, message: object) -> None:
        if type(message) is int:
            os.write(self._outgoing, _HEADER.pack(message))
            return
        body = pickle.dumps(message)
        data = _HEADER.pack(-len(body)) + body
        while data:
            data = data[os.write(self._outgoing, data) :]

    def receive(self, seconds: float | None = None) -> Any:
        """The next message. Raises EOFError if the other side has ended.

        The ends that can keep to a limit of `seconds` raise queue.Empty past it.
        """
        (header,) = _HEADER.unpack(self._read(_HEADER.size))
        return header if header >= 0 else pickle.loads(self._read(-header))

    def _read(self, size: int) -> bytes:
        data = b""
        while len(data) < size:
            if not (more := os.read(self._incoming, size - len(data))):
                raise EOFError
            data += more
        return data


class PolledPipes(Pipes):
    """Waking a sleeping core can take as long as fifty steps of an FMU.

    So while messages come quickly, the receiver stays awake for them, and yields its core to
    whoever else wants it. A count is also put in shared memory, where it is seen sooner. The
    receiver then takes it from the pipe later, while the other end is at work.
    """

    def __init__(self, incoming: int, outgoing: int, slots: memoryview, inbox: int, outbox: int):
        """`slots[inbox]` is the count that has come, plus 1; it is −1 for a pickle."""
        super().__init__(incoming, outgoing)
        self._slots, self._inbox, self._outbox = slots, inbox, outbox
        self._poll = select.poll()
        self._poll.register(incoming, select.POLLIN)
        self._rest = self._rest_until = 0.0
        self._left_in_pipe = False

    def send(self, message: object) -> None:
        if _STORES_IN_ORDER:
            self._slots[self._outbox] = message + 1 if type(message) is int else -1
        super().send(message)
        if self._left_in_pipe:
            self._left_in_pipe = False
            self._read(_HEADER.size)

    def receive(self, seconds: float | None = None) -> Any:
        slots, inbox = self._slots, self._inbox
        began = now = perf_counter()
        while now >= self._rest_until:
            if (posted := slots[inbox]) > 0:
                slots[inbox], self._left_in_pipe = 0, True
                return posted - 1
            if posted or (not _STORES_IN_ORDER and self._poll.poll(0)):
                break
            os.sched_yield()
            now = perf_counter()
            if (lost := now - began) > _SPIN_S:
                # Rest ever longer while spinning loses more time than it has served for.
                futile = lost > began - self._rest_until
                self._rest = min(2 * self._rest + lost, _LONGEST_REST_S) if futile else 0.0
                self._rest_until = now + self._rest
                break
        if seconds is not None and not self._poll.poll(1000 * seconds):
            raise queue.Empty
        message = super().receive()
        slots[inbox] = 0
        return message


class ThreadedPipes(Pipes):
    """Receives with a time limit on Windows, where a pipe cannot be polled."""

    def __init__(self, incoming: int, outgoing: int) -> None:
        super().__init__(os.dup(incoming), outgoing)
        self._messages: queue.SimpleQueue[Any] = queue.SimpleQueue()
        threading.Thread(target=self._relay, daemon=True).start()

    def _relay(self) -> None:
        with suppress(EOFError, OSError):
            while True:
                self._messages.put(super().receive())
        os.close(self._incoming)
        self._messages.put(EOFError)

    def receive(self, seconds: float | None = None) -> Any:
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
