"""Settings that the whole process shares are as they were after calls that overlap on threads."""

import threading
import warnings
from concurrent.futures import ThreadPoolExecutor

import matplotlib
import pytest
from threadpoolctl import threadpool_info, threadpool_limits

from icc_bayes.core import threads as machine
from icc_bayes.core.process_settings import silenced
from icc_bayes.render.plot_style import styled


def overlap(context):
    """The first thread in is the first out, which is the order that defeats saving and restoring."""
    first_in, second_in, first_out = (threading.Event() for _ in range(3))

    def first():
        with context():
            first_in.set()
            second_in.wait(0.2)  # in vain, if the context keeps the second out
        first_out.set()

    def second():
        first_in.wait()
        with context():
            second_in.set()
            first_out.wait(5)

    with ThreadPoolExecutor(2) as pool:
        for future in [pool.submit(first), pool.submit(second)]:
            future.result()


def test_warnings_filters():
    before = list(warnings.filters)
    overlap(silenced)
    assert warnings.filters == before


def test_matplotlibs_settings():
    with matplotlib.rc_context({"font.size": 17}):
        overlap(styled)
        assert matplotlib.rcParams["font.size"] == 17


def test_the_threads_of_blas():
    with threadpool_limits(2):
        before = threadpool_info()
        overlap(machine.many_small_arrays)
        assert threadpool_info() == before


def test_silence_is_for_one_thread_alone():
    with pytest.warns(UserWarning) as seen, silenced(), ThreadPoolExecutor(1) as pool:
        warnings.warn("ours", stacklevel=1)
        pool.submit(warnings.warn, "theirs").result()
    assert [str(each.message) for each in seen] == ["theirs"]


def test_a_copy_of_the_filters_that_outlives_the_silence_silences_nothing():
    with pytest.warns(UserWarning, match="later"):
        with silenced():
            copied = list(warnings.filters)
        warnings.filters[:] = copied  # as a library's catch_warnings on another thread would
        warnings.warn("later", stacklevel=1)
