"""Serve the parent's requests until it closes the pipe or ends."""

import os
import shutil
import sys
import threading
import time
from contextlib import suppress

from cosim.plant import channel, pipes

_MAX_LOG_BYTES = 2**20
_KEPT_LOG_BYTES = 2**14
_WATCH_S = 0.25


def main(memory_name: str, parent: int, home: str) -> None:
    ends = pipes.take_from_stdio()
    if sys.platform != "win32":
        parent = os.getppid()
    threading.Thread(target=_watch, args=(parent, home), daemon=True).start()
    from cosim.plant.worker.session import Session  # fmpy may print while it is imported

    memory = channel.map_memory(memory_name)
    session = Session(memory)
    line = (
        pipes.PolledPipes(*ends, channel.counters(memory), channel.REQUEST, channel.ANSWER)
        if pipes.can_poll()
        else pipes.Pipes(*ends)
    )
    with suppress(EOFError, OSError):
        line.send(channel.DONE)
        while True:
            request = line.receive()
            if type(request) is channel.Job:
                _trim_log(0)
            line.send(session.serve(request))
    session.serve(None)
    _leave(home, 0)


def _leave(home: str, status: int) -> None:
    shutil.rmtree(home, ignore_errors=True)  # the parent may have been killed
    os._exit(status)  # some FMUs crash or hang while they are unloaded


def _watch(parent: int, home: str) -> None:
    """End with the parent, also while the FMU hangs, and keep the log from filling the disk."""
    while _outlives_a_wait(parent):
        if os.fstat(2).st_size > _MAX_LOG_BYTES:
            _trim_log(_KEPT_LOG_BYTES)
    time.sleep(1.0)  # for the main thread to free the instance, if it can
    _leave(home, 1)


def _outlives_a_wait(parent: int) -> bool:
    if sys.platform == "win32":
        import _winapi

        try:
            handle = _winapi.OpenProcess(_winapi.SYNCHRONIZE, False, parent)
        except OSError:
            return False
        outcome = _winapi.WaitForSingleObject(handle, int(1000 * _WATCH_S))
        _winapi.CloseHandle(handle)
        return outcome == _winapi.WAIT_TIMEOUT
    time.sleep(_WATCH_S)
    return os.getppid() == parent


def _trim_log(keep: int) -> None:
    """Keep that many bytes at each end."""
    with suppress(OSError):
        os.lseek(2, -keep, os.SEEK_END)
        tail = os.read(2, keep)
        os.ftruncate(2, keep)
        os.lseek(2, keep, os.SEEK_SET)
        os.write(2, tail)


if __name__ == "__main__":
    main(sys.argv[1], int(sys.argv[2]), sys.argv[3])
