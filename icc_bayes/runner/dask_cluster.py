"""Running chunks on a Dask cluster, and saying what went wrong when it cannot."""

import logging
import pickle
import pkgutil
import time
import uuid
from collections.abc import Iterator, Sequence
from concurrent.futures import CancelledError
from contextlib import contextmanager, suppress
from typing import Any

import numpy as np

from icc_bayes.core.errors import DataError
from icc_bayes.core.version import __version__
from icc_bayes.runner.task import Task

_PATIENCE = 30  # seconds for which a cluster may have no worker, or its scheduler not answer
_PAUSE = 0.1  # seconds between looks at the tasks
_INSTALL = f"Install icc-bayes {__version__} on every worker, and restart them."


def run_on_cluster(dask: Any, waiting: Sequence[tuple[int, Task]]) -> Iterator[tuple[int, np.ndarray]]:
    """Each chunk's index and result, as it finishes. ``dask`` is a client, a cluster or a scheduler's address."""
    with _connected(dask) as client:
        address = getattr(client.scheduler, "address", None)
        tasks: dict[int, Any] = {}
        try:
            _require_scheduler(client)
            _check_workers(client)
            for index, chunk in waiting:
                tasks[index] = client.submit(pickle.loads, _sealed(chunk), key=f"icc-bayes-{uuid.uuid4().hex}")
            yield from _collect(client, tasks)
        except (OSError, CancelledError) as error:
            raise DataError(
                f"Lost the Dask scheduler{f' at {address}' if address else ''}: it stopped, cannot be reached, or "
                "cancelled the study's tasks. Check that it is running."
            ) from error
        finally:
            for task in tasks.values():
                task.release()  # a client that outlives the study would otherwise carry on with it


@contextmanager
def _connected(dask: Any) -> Iterator[Any]:
    try:
        from distributed import Client
    except ImportError as error:
        raise DataError('Running on Dask needs the extra: in a clone, pip install ".[dask]".') from error
    if isinstance(dask, Client):
        yield dask
        return
    try:
        client = Client(dask, timeout=10, set_as_default=False)
    except (OSError, ValueError, TypeError, RuntimeError) as error:
        raise DataError(
            f"Cannot reach a Dask scheduler at {dask!r}. Check the address, and that it is running."
        ) from error
    try:
        yield client
    finally:
        _close_quietly(client)


def _close_quietly(client: Any) -> None:
    # A client that is trying to reconnect logs a traceback when it is closed, which would bury our message.
    log = logging.getLogger("distributed.client")
    was_disabled, log.disabled = log.disabled, True
    try:
        with suppress(OSError, CancelledError):
            client.close(timeout=5)
    finally:
        log.disabled = was_disabled


def _require_scheduler(client: Any) -> None:
    if client.status != "running":
        raise ConnectionError(f"the client is {client.status}")


def _check_workers(client: Any) -> None:
    """Refuse workers that lack this version of the package. They are asked with the standard library alone."""
    answers = client.run(pkgutil.resolve_name, "icc_bayes:__version__", on_error="return")
    # A worker that is just leaving gives an OSError, and will get no tasks.
    unfit = {
        worker: answer
        for worker, answer in sorted(answers.items())
        if answer != __version__ and not isinstance(answer, OSError)
    }
    if unfit:
        worker, answer = next(iter(unfit.items()))
        fault = f"has icc-bayes {answer}" if isinstance(answer, str) else f"cannot import icc_bayes ({answer})"
        raise DataError(
            f"{len(unfit)} of {len(answers)} Dask workers cannot run the study: the one at {worker} {fault}. {_INSTALL}"
        )


def _collect(client: Any, tasks: dict[int, Any]) -> Iterator[tuple[int, np.ndarray]]:
    """Empty ``tasks`` as they finish. The scheduler itself gives a lost worker's tasks to the others."""
    last_had_workers = time.monotonic()
    while tasks:
        for index in [index for index, task in tasks.items() if task.done()]:
            try:
                values = tasks[index].result(timeout=_PATIENCE)
            except Exception as error:
                if tasks[index].status == "error":
                    raise DataError(_explained(error)) from error
                if isinstance(error, TimeoutError):
                    break  # the worker was lost with the result, which is being computed again
                raise
            tasks.pop(index).release()
            yield index, values
        if not tasks:
            return
        _require_scheduler(client)
        if client.sync(client.scheduler.ncores, callback_timeout=_PATIENCE):
            last_had_workers = time.monotonic()
        elif time.monotonic() - last_had_workers > _PATIENCE:
            raise DataError(f"The Dask cluster has had no workers for {_PATIENCE} seconds. Start some.")
        time.sleep(_PAUSE)


def _explained(error: Exception) -> str:
    from distributed import KilledWorker

    if isinstance(error, DataError):
        return str(error)
    if isinstance(error, KilledWorker):
        return "Several Dask workers in turn died on the same task. Look in their logs; they may need more memory."
    if isinstance(error, ImportError):
        return f"A Dask worker that joined the study cannot import icc_bayes ({error}). {_INSTALL}"
    return f"A task failed on a Dask worker with {type(error).__name__}: {error}. Look in the workers' logs."


def _sealed(chunk: Task) -> bytes:
    """A pickle that runs the chunk when it is loaded.

    Dask passes bytes on unopened. So the scheduler does not need the package, and a worker that lacks it fails the
    task, where it would drop its connection and leave the study waiting.
    """
    import cloudpickle

    class Call:
        def __reduce__(self) -> tuple[Any, ...]:
            return _run, (chunk, __version__)

    return cloudpickle.dumps(Call())


def _run(chunk: Task, version: str) -> np.ndarray:
    if version != __version__:
        raise DataError(
            f"A Dask worker that joined the study has icc-bayes {__version__}. Install {version} on every worker."
        )
    return chunk.run()
