"""Keeping the compiled kernels between runs, where that is safe and possible."""

import hashlib
from collections.abc import Callable
from importlib.resources import files
from importlib.resources.abc import Traversable
from typing import Any

import numba


def source_digest(kernels: Traversable) -> str:
    """Of Numba's version and of every file in this folder, which holds all that a kernel may import from us."""
    digest = hashlib.sha256(numba.__version__.encode())
    for file in sorted(kernels.iterdir(), key=lambda file: file.name):
        if file.name.endswith(".py"):
            digest.update(file.read_bytes())
    return digest.hexdigest()[:12]


_DIGEST = source_digest(files("icc_bayes.inference.bayes.kernels"))
_can_cache = True


def cached(decorator: Callable[..., Any], function: Callable[..., Any]) -> Any:
    """Compile with a Numba ``decorator`` that has its signature, and lacks only ``cache``."""
    global _can_cache
    # Numba watches only the function's own file, though its code holds what it calls and the constants that it
    # imports. But it names the cache's files after the function, so the digest goes there.
    function.__qualname__ += f"_{_DIGEST}"
    if _can_cache:
        try:
            return decorator(cache=True)(function)
        except Exception:  # a cache that is full, damaged or nowhere to be had; any other fault will come again
            _can_cache = False
    return decorator(cache=False)(function)
