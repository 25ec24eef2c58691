"""Full caches, other settings and other versions of the libraries. Nothing here compiles."""

import ast
import copy
import errno
import pickle
import sys
from pathlib import Path

import numpy as np
import pytensor
import pytest
from matplotlib.figure import Figure

import icc_bayes as ib
from icc_bayes.inference.bayes.kernels import cache as kernel_cache
from icc_bayes.inference.bayes.mcmc import arviz_compat
from icc_bayes.inference.bayes.mcmc import engine as sampling
from icc_bayes.inference.bayes.mcmc.pymc_runtime import explaining_failure, with_our_settings

KERNELS = Path(kernel_cache.__file__).parent
FULL = OSError(errno.ENOSPC, "No space left on device")


def test_models_are_built_in_double_precision_without_a_compiler_and_the_users_settings_return():
    config = pytensor.config
    with config.change_flags(floatX="float32", cxx="/no/such/g++"):
        assert with_our_settings(lambda: (config.floatX, config.cxx)) == ("float64", "")
        assert (config.floatX, config.cxx) == ("float32", "/no/such/g++")


def test_a_model_is_compiled_without_pytensors_cache_if_that_is_full():
    def build():
        if pytensor.config.numba__cache:
            raise FULL
        return "compiled"

    with pytensor.config.change_flags(numba__cache=True):
        assert with_our_settings(build) == "compiled"
        assert pytensor.config.numba__cache


def test_a_kernel_is_compiled_without_numbas_cache_if_that_is_full(monkeypatch):
    monkeypatch.setattr(kernel_cache, "_can_cache", True)
    asked = []

    def decorator(cache):
        asked.append(cache)
        if cache:
            raise FULL
        return lambda function: function

    kernels = [kernel_cache.cached(decorator, lambda: 7) for _ in range(2)]
    assert asked == [True, False, False]
    assert kernels[0].__qualname__.endswith(kernel_cache.source_digest(KERNELS))


@pytest.mark.parametrize("changed", ["shared.py", "intercept_layout.py", "tree_layout.py"])
def test_the_kernels_cache_is_keyed_on_the_files_that_they_import(changed, tmp_path):
    (tmp_path / changed).write_text("LEADING = 2")
    before = kernel_cache.source_digest(tmp_path)
    (tmp_path / changed).write_text("LEADING = 3")
    assert kernel_cache.source_digest(tmp_path) != before


def test_the_kernels_import_no_code_that_the_key_leaves_out():
    for file in KERNELS.glob("*.py"):
        for node in ast.walk(ast.parse(file.read_text(encoding="utf-8"))):
            if isinstance(node, ast.ImportFrom) and node.module.startswith("icc_bayes"):
                assert node.module == "icc_bayes.core.caches" or node.module.startswith(kernel_cache.__package__)


@pytest.mark.slow
@pytest.mark.parametrize("example", ["screening-trial", "stepped-wedge"])
def test_without_pymc_the_other_rows_come_and_its_own_say_why(example, monkeypatch):
    monkeypatch.setitem(sys.modules, "pymc", None)
    result = ib.compare(ib.load_example(example), methods=["robust", "bayes"], resamples=0, rng=1)
    table = result.table.set_index("method")
    assert table.loc[["robust"], "estimate"].notna().all() and table.loc[["bayes"], "estimate"].isna().all()
    assert table.loc[["bayes"], "note"].str.contains("PyMC could not run.*ModuleNotFoundError").all()
    assert "PyMC could not run" in repr(result) and result.recommended.method == "robust"


def test_a_posterior_that_pymc_cannot_give_names_the_cause_and_the_other_engine(rats, monkeypatch):
    def fail(*_):
        raise FULL

    monkeypatch.setattr(sampling, "_from_kernel", fail)
    with pytest.raises(ib.DataError, match=r"No space left.*Make room.*engine 'quadrature'"):
        ib.posterior(rats)


def test_ctrl_c_that_a_library_disguises_is_not_taken_for_a_failure():
    with pytest.raises(KeyboardInterrupt), explaining_failure():
        try:
            raise KeyboardInterrupt
        except KeyboardInterrupt as stop:
            raise ImportError("could not load") from stop


@pytest.mark.slow
def test_a_posterior_is_copied_and_pickled_without_its_model(rats):
    fit = ib.posterior(rats, engine="quadrature", rng=1)
    model = fit.model
    for twin in (pickle.loads(pickle.dumps(fit)), copy.deepcopy(fit)):
        assert np.array_equal(twin.draws(), fit.draws())
        assert twin.model.named_vars.keys() == model.named_vars.keys()
    assert fit.model is model


@pytest.mark.skipif(not arviz_compat._IS_MODERN, reason="ArviZ 0.x has no envelope")
def test_ranks_are_drawn_by_an_arviz_that_has_no_envelope(monkeypatch):
    plot_rank = arviz_compat.az.plot_rank

    def without_envelope(*data, **options):
        if options.get("method") == "envelope":
            raise ValueError("Invalid method envelope")
        return plot_rank(*data, **options)

    monkeypatch.setattr(arviz_compat.az, "plot_rank", without_envelope)
    trace, ranks = Figure().subplots(2)
    arviz_compat.draw_chains(np.random.default_rng(0).random((2, 100)), trace, ranks, ["red", "blue"])
    assert len(ranks.lines) >= 2
