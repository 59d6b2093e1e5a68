"""Every kind of end delivers each message once and in order, however the two ends dawdle."""

import os
import queue
import random
import threading
import time

import pytest

from cosim.plant import pipes


@pytest.fixture(params=["through memory", "polled", "threaded"])
def ends(request, monkeypatch):
    """The asking end, the answering end, and the pipe that the answers are written to."""
    if request.param != "threaded" and not pipes.can_poll():
        pytest.skip("needs poll")
    monkeypatch.setattr(pipes, "_STORES_IN_ORDER", request.param == "through memory")
    (requests, ask), (answers, answer) = os.pipe(), os.pipe()
    slots = memoryview(bytearray(16)).cast("q")
    with os.fdopen(answer, "wb") as answering:
        if request.param == "threaded":
            yield pipes.ThreadedPipes(answers, ask), pipes.Pipes(requests, answer), answering
        else:
            asking = pipes.PolledPipes(answers, ask, slots, 0, 1)
            yield asking, pipes.PolledPipes(requests, answer, slots, 1, 0), answering
    for pipe in requests, ask, answers:
        os.close(pipe)


def test_counts_and_pickles_come_back_as_they_were_sent(ends):
    asking, answering, _ = ends
    draw = random.Random(0)
    messages = [draw.choice([0, 1, k, k, None, "x" * 100_000, [k]]) for k in range(400)]
    pauses = iter(draw.choices([0, 0.003], [19, 1], k=800))

    def echo():
        for _ in messages:
            message = answering.receive()
            time.sleep(next(pauses))
            answering.send(message)

    thread = threading.Thread(target=echo, daemon=True)
    thread.start()
    for message in messages:
        time.sleep(next(pauses))
        asking.send(message)
        assert asking.receive(60) == message
    thread.join()
    asking.send(1)
    with pytest.raises(queue.Empty):
        asking.receive(0.01)


def test_an_end_that_is_gone_is_noticed(ends):
    asking, _, answers = ends
    answers.close()
    with pytest.raises(EOFError):
        asking.receive(60)
