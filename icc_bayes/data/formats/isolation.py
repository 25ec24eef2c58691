"""Calling a function of ``worker`` in another process."""

import os
import pickle
import subprocess
import sys
from collections.abc import Callable
from typing import Any

from icc_bayes.data.formats import worker
from icc_bayes.data.formats.source import damaged


def run_isolated(kind: str, task: Callable[..., dict[str, Any]], *arguments: object) -> dict[str, Any]:
    """Return ``task(*arguments)``. If it fails or crashes, report a damaged file of the given ``kind``."""
    finished = subprocess.run(
        [sys.executable, "-P", worker.__file__],
        input=pickle.dumps((task.__name__, arguments)),
        capture_output=True,
        env=os.environ | {"PYTHONPATH": os.pathsep.join(filter(None, map(str, sys.path)))},
    )
    if finished.returncode:
        raise damaged(kind, "its reader crashed or ran out of memory")
    answer = pickle.loads(finished.stdout)
    if "error" in answer:
        raise damaged(kind, answer["error"])
    return answer
