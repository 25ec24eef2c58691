"""Running chunks on local cores or a Dask cluster, and keeping each one that finishes."""

import hashlib
import io
import re
from collections.abc import Generator, Iterator, Sequence
from concurrent.futures import BrokenExecutor
from contextlib import closing, suppress
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np

from icc_bayes.core.arguments import Rng, seed_from, whole_number
from icc_bayes.core.errors import DataError
from icc_bayes.core.files import FilePath, check_writable, reason_for, user_path, write_whole
from icc_bayes.core.interrupts import starting_workers
from icc_bayes.core.process_settings import silenced
from icc_bayes.core.progress import Progress, tracking
from icc_bayes.core.saving import to_json
from icc_bayes.runner.dask_cluster import run_on_cluster
from icc_bayes.runner.task import Task

_SEED_FILE = "seed.txt"


@dataclass(frozen=True)
class Execution:
    """Where and how a study runs. None of it changes the results."""

    workers: int | None = None
    dask: Any = None
    checkpoint: FilePath | None = None
    progress: Progress = None

    def seed(self, rng: Rng) -> int:
        """The study's seed. Without ``rng``, a study that resumes takes up the one it drew before."""
        if self.checkpoint is None:
            return seed_from(rng)
        kept = self._folder() / _SEED_FILE
        if rng is None:
            with suppress(OSError, ValueError):
                return seed_from(int(kept.read_text()))
        seed = seed_from(rng)
        write_whole(kept, str(seed))
        return seed

    def run(self, chunks: Sequence[Task]) -> list[np.ndarray]:
        paths = [self._path(chunk) for chunk in chunks]
        results = {index: kept for index, path in enumerate(paths) if (kept := _read(path)) is not None}
        total, shown = sum(chunk.count for chunk in chunks), -1
        done = sum(chunks[index].count for index in results)
        waiting = [(index, chunk) for index, chunk in enumerate(chunks) if index not in results]
        with tracking(self.progress, total) as tracker, closing(self._finished(waiting)) as finished:
            if results:
                tracker.resume(f"Resuming with {done:,} of {total:,} data sets done", done)
            for index, values in finished:
                results[index] = values
                if path := paths[index]:
                    np.save(stream := io.BytesIO(), values)
                    write_whole(path, stream.getvalue())
                done += chunks[index].count
                if 20 * done // total > shown:
                    shown = 20 * done // total
                    tracker.reach(f"{done:,} of {total:,} data sets", done)
        return [results[index] for index in range(len(chunks))]

    def _finished(self, waiting: list[tuple[int, Task]]) -> Generator[tuple[int, np.ndarray], None, None]:
        workers = -1 if self.workers is None else whole_number("`workers`", self.workers, 1, 10_000)
        try:
            if self.dask is None:
                yield from _run_locally(workers, waiting)
            elif waiting:
                yield from run_on_cluster(self.dask, waiting)
        except DataError as error:
            if self.checkpoint is None:
                raise
            kept = f"Any finished work is kept in '{self.checkpoint}'; run the same study again to resume."
            raise DataError(f"{error} {kept}") from error

    def _path(self, chunk: Task) -> Path | None:
        # Named for everything that decides its content, so work saved under other settings is never mistaken for it.
        if self.checkpoint is None:
            return None
        return user_path(self.checkpoint) / f"{hashlib.sha256(to_json(chunk).encode()).hexdigest()[:32]}.npy"

    def _folder(self) -> Path:
        assert self.checkpoint is not None
        folder = user_path(self.checkpoint)
        try:
            with suppress(FileNotFoundError):
                folder.stat()  # names a loop of links, of which mkdir would say only that it exists
            folder.mkdir(parents=True, exist_ok=True)
        except OSError as error:
            raise DataError(
                f"Cannot use '{folder}' as the `checkpoint` folder: {reason_for(error)}. Choose another."
            ) from error
        check_writable(folder / _SEED_FILE)
        return folder


def discard_checkpoint(folder: Path) -> None:
    """Remove what a study saved there, and the folder if that empties it."""
    for path in folder.glob("*"):
        if path.name == _SEED_FILE or re.fullmatch(r"[0-9a-f]{32}\.npy", path.name):
            path.unlink()
    with suppress(OSError):
        folder.rmdir()


def _run_locally(workers: int, waiting: list[tuple[int, Task]]) -> Iterator[tuple[int, np.ndarray]]:
    import joblib

    parallel = joblib.Parallel(workers if len(waiting) > 1 else 1, return_as="generator_unordered", batch_size=1)
    with starting_workers():
        finished = parallel(joblib.delayed(_run)(index, chunk) for index, chunk in waiting)
    try:
        for result in finished:  # noqa: UP028  `yield from` would close it before the warning is silenced
            yield result
    except BrokenExecutor as error:
        raise DataError("A worker process was killed, perhaps for lack of memory. Try fewer `workers`.") from error
    finally:
        with silenced():  # after Ctrl-C, joblib advises on the tasks that it cancels
            finished.close()


def _run(index: int, chunk: Task) -> tuple[int, np.ndarray]:
    return index, chunk.run()


def _read(path: Path | None) -> np.ndarray | None:
    try:
        return None if path is None else np.load(path, allow_pickle=False)
    except (OSError, ValueError, EOFError):
        return None  # absent or damaged: it is computed again
