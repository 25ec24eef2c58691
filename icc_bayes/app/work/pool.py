"""Worker processes that wait ready, so that no fit, slow or crashed, holds up the app."""

import asyncio
import os
import pickle
import signal
import sys
from collections.abc import AsyncIterator, Callable, Iterator
from contextlib import asynccontextmanager, suppress
from typing import Any

from icc_bayes.app.work.background import BackgroundTasks
from icc_bayes.app.work.worker import LENGTH_BYTES, STOP, Finished, packed
from icc_bayes.core.errors import DataError

Job = Callable[..., Iterator[Any]]
"""A generator of updates, at the top level of a module."""

_READY, _MOST_IDLE, _MOST = 2, 3, 8  # workers
_GRACE_SECONDS = 2  # for an unwanted job to end by itself, which is about the time to start another worker
_CRASHED = (
    "The process that was working this out has stopped, perhaps for want of memory. Nothing that you typed or kept is "
    "lost. Try again, or with fewer rows, covariates or methods."
)


class _Worker:
    def __init__(self, process: asyncio.subprocess.Process) -> None:
        assert process.stdin and process.stdout
        self.process, self._to, self._from = process, process.stdin, process.stdout
        self.is_working = True  # until it says that it is ready
        self._length = 0  # of a message that is still to be read, as a job can be cancelled between the two reads

    def send(self, message: Any) -> None:
        self._to.write(packed(message))

    async def updates(self) -> AsyncIterator[Any]:
        while True:
            self._length = self._length or int.from_bytes(await self._from.readexactly(LENGTH_BYTES))
            message, self._length = pickle.loads(await self._from.readexactly(self._length)), 0
            if isinstance(message, Finished):
                self.is_working = False
                if message.error:
                    raise message.error
                return
            yield message

    async def finish(self) -> None:
        with suppress(DataError):
            async for _ in self.updates():
                pass

    async def end(self) -> None:
        """With any compilers or workers that it started."""
        with suppress(ProcessLookupError, PermissionError):
            if hasattr(os, "killpg"):
                os.killpg(self.process.pid, signal.SIGKILL)
            else:
                self.process.kill()
        self._to.close()
        await self.process.wait()


class Pool:
    def __init__(self) -> None:
        self._workers: set[_Worker] = set()
        self._idle: asyncio.LifoQueue[_Worker | None] = asyncio.LifoQueue()  # None is one that could not start
        self._tasks = BackgroundTasks()
        self._starting = self._waiting = 0

    def start(self) -> None:
        for _ in range(_READY):
            self._start_one()

    async def close(self) -> None:
        await self._tasks.cancel()
        await asyncio.gather(*map(self._end, list(self._workers)))

    @asynccontextmanager
    async def running(self, job: Job, *arguments: Any) -> AsyncIterator[AsyncIterator[Any]]:
        """The job's updates, which end in a `DataError` if it fails. To leave early is to stop it."""
        worker = await self._take()
        worker.is_working = True
        try:
            worker.send((job, arguments))
            yield worker.updates()
        except asyncio.IncompleteReadError:
            raise DataError(_CRASHED) from None
        finally:
            self._tasks.start(self._give_back(worker))

    async def answer(self, job: Job, *arguments: Any) -> Any:
        """The last update of a job."""
        async with self.running(job, *arguments) as updates:
            return [update async for update in updates][-1]

    async def _take(self) -> _Worker:
        self._waiting += 1
        try:
            while True:
                # One is kept spare, so that the next person to change a number need not wait for Python to start.
                if self._idle.qsize() + self._starting <= self._waiting and len(self._workers) + self._starting < _MOST:
                    self._start_one()
                if (worker := await self._idle.get()) is None:
                    raise DataError("A process to work this out could not be started. The terminal may say why.")
                if worker.process.returncode is None:
                    return worker
                await self._end(worker)
        finally:
            self._waiting -= 1

    async def _give_back(self, worker: _Worker) -> None:
        if worker.is_working:
            with suppress(TimeoutError, asyncio.IncompleteReadError):
                worker.send(STOP)
                await asyncio.wait_for(worker.finish(), _GRACE_SECONDS)
        if not worker.is_working and self._idle.qsize() < _MOST_IDLE:
            self._idle.put_nowait(worker)
            return
        await self._end(worker)
        if self._idle.qsize() + self._starting < max(self._waiting, 1):
            self._start_one()

    def _start_one(self) -> None:
        self._starting += 1
        self._tasks.start(self._starting_one())

    async def _starting_one(self) -> None:
        worker = None
        try:
            worker = _Worker(await _new_process())
            await worker.finish()
            self._workers.add(worker)
            self._idle.put_nowait(worker)
        except (OSError, asyncio.IncompleteReadError):
            if self._waiting:
                self._idle.put_nowait(None)
        finally:
            self._starting -= 1
            if worker and worker not in self._workers:
                await worker.end()

    async def _end(self, worker: _Worker) -> None:
        await worker.end()
        self._workers.discard(worker)


async def _new_process() -> asyncio.subprocess.Process:
    return await asyncio.create_subprocess_exec(
        *(sys.executable, "-P", "-m", "icc_bayes.app.work.worker"),
        stdin=asyncio.subprocess.PIPE,
        stdout=asyncio.subprocess.PIPE,
        env=os.environ | {"PYTHONPATH": os.pathsep.join(filter(None, map(str, sys.path)))},
        start_new_session=True,  # so that Ctrl-C reaches only the app, which then ends each with its children
    )
