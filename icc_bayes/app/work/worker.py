"""A process that runs one job at a time for the app: ``python -m icc_bayes.app.work.worker``.

It reads pickled messages on standard input and answers on standard output. Those pipes lead only to the app. It keeps
nothing from one job to the next.
"""

import os
import pickle
import queue
import signal
import sys
import threading
import traceback
import warnings
from collections.abc import Callable
from typing import Any, NamedTuple

from icc_bayes.core.caches import make_room_for_matplotlib
from icc_bayes.core.errors import DataError, IccWarning
from icc_bayes.core.progress import displayed_by

LENGTH_BYTES = 8
STOP = "stop"  # asks it to leave the job after the update in hand


class Step(NamedTuple):
    words: str
    share: float


class Finished(NamedTuple):
    error: DataError | None = None


def packed(message: Any) -> bytes:
    content = pickle.dumps(message)
    return len(content).to_bytes(LENGTH_BYTES) + content


def main() -> None:
    answers, lock = os.fdopen(os.dup(1), "wb"), threading.Lock()
    os.dup2(2, 1)  # so that nothing which a library prints is taken for an answer

    def send(message: Any) -> None:
        with lock:  # a sampler reports its progress from threads of its own
            answers.write(packed(message))
            answers.flush()

    inbox: queue.SimpleQueue[Any] = queue.SimpleQueue()
    threading.Thread(target=_listen, args=(inbox,), daemon=True).start()
    warnings.simplefilter("ignore", IccWarning)  # the same text is among the notes
    make_room_for_matplotlib()
    from icc_bayes.app.work.jobs import warm_up

    warm_up()
    send(Finished())
    with displayed_by(lambda words, share: send(Step(words, share))):
        while True:
            if (message := inbox.get()) != STOP:
                job, arguments = message
                send(Finished(_run(job, arguments, send, inbox)))


def _run(job: Any, arguments: tuple[Any, ...], send: Callable[[Any], None], inbox: Any) -> DataError | None:
    try:
        for update in job(*arguments):
            send(update)
            if not inbox.empty():
                break
    except DataError as error:
        return error
    except MemoryError:
        return DataError("There is not enough memory. Try fewer draws, covariates or methods.")
    except Exception as error:
        traceback.print_exc()
        return DataError(
            f"This could not be worked out, through a fault in icc_bayes ({type(error).__name__}). The terminal has "
            "the details. Nothing that you typed or kept is lost."
        )
    return None


def _listen(inbox: Any) -> None:
    # A reader of its own, as a child that is forked while sys.stdin is being read would wait for it for ever.
    stream = os.fdopen(os.dup(sys.stdin.fileno()), "rb")
    while length := stream.read(LENGTH_BYTES):
        inbox.put(pickle.loads(stream.read(int.from_bytes(length))))
    # The app has gone, perhaps without the chance to end this.
    if hasattr(os, "killpg") and os.getpgrp() == os.getpid():
        os.killpg(0, signal.SIGKILL)
    os._exit(0)


if __name__ == "__main__":
    from icc_bayes.app.work import worker  # so that its messages' classes have the names that the app knows

    worker.main()
