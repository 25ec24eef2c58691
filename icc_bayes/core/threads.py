"""How array work uses the machine's cores and memory."""

import os
from collections.abc import Iterator
from contextlib import contextmanager
from functools import cache

import numpy as np
from threadpoolctl import ThreadpoolController

from icc_bayes.core.process_settings import SharedSetting


def available_threads() -> int:
    cores = len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count()
    return min(cores or 1, 8)


@contextmanager
def many_small_arrays() -> Iterator[None]:
    """Our matrices are too thin to gain from threads in BLAS, and without them sums always round alike."""
    # Freeing one large block teaches glibc to keep smaller ones for reuse. Otherwise it hands each working array back
    # to the system, and the page faults take as long as the arithmetic.
    np.empty(4_000_000)
    with _ONE_BLAS_THREAD:
        yield


@cache
def _blas() -> ThreadpoolController:
    return ThreadpoolController()


_ONE_BLAS_THREAD = SharedSetting(lambda: _blas().limit(limits=1))
