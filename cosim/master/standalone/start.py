"""The script in an exported controller's resources, which answers the requests of relay.c.

It runs beside a copy of the cosim that exported it, so a later release cannot change the FMU.
"""

import json
import os
import pickle
import signal
import struct
import sys
from pathlib import Path
from typing import BinaryIO

INITIALISE, STEP, TERMINATE = range(3)
OK, WARNING, ERROR = 0, 1, 3
_MESSAGE_BYTES = 4000


def serve(resources: Path, requests: BinaryIO, replies: BinaryIO) -> None:
    inputs, outputs = json.loads((resources / "sizes.json").read_bytes())
    nothing = bytes(8 * outputs)

    def reply(status: int, values: bytes = nothing, message: str = "") -> None:
        text = message.encode(errors="replace")[:_MESSAGE_BYTES]
        replies.write(struct.pack("dd", status, len(text)) + values + text)
        replies.flush()

    try:
        import numpy as np

        from cosim.errors import CosimError
        from cosim.master.standalone.stepping import SteppedController
    except (ImportError, SyntaxError) as error:
        return reply(ERROR, message=f"{sys.executable} was tried: {error}.")
    reply(OK)
    while request := requests.read(8 * (2 + inputs)):
        code, size = struct.unpack_from("dd", request)
        signals, warnings = np.frombuffer(request, offset=16), []
        try:
            if code == INITIALISE:
                task = pickle.loads((resources / "task.pickle").read_bytes())
                controller = SteppedController(task, signals)
            else:
                warnings = controller.step(size, signals) if code == STEP else controller.warnings()
        except CosimError as error:
            reply(ERROR, message=str(error))
        else:
            reply(WARNING if warnings else OK, controller.output.tobytes(), " ".join(warnings))


if __name__ == "__main__":
    signal.signal(signal.SIGINT, signal.SIG_IGN)  # Ctrl-C is for the master
    os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")
    folder = Path(__file__).resolve().parent
    os.chdir(folder)
    sys.path[:0] = [str(folder), str(folder / "user")]
    with os.fdopen(os.dup(0), "rb") as incoming, os.fdopen(os.dup(1), "wb") as outgoing:
        # What a controller prints must not end up among the replies. A GUI has no stderr.
        os.dup2(2 if sys.stderr else os.open(os.devnull, os.O_WRONLY), 1)
        serve(folder, incoming, outgoing)
