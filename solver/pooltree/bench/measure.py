"""Timing one run, in a process of its own so that its peak memory is its own."""

import resource
import sys
from collections.abc import Callable
from concurrent.futures import ProcessPoolExecutor
from multiprocessing import get_context
from typing import Any, TypeAlias

Record: TypeAlias = dict[str, Any]


def isolated(task: Callable[..., Record], *arguments: Any) -> Record:
    with ProcessPoolExecutor(1, get_context("spawn")) as executor:
        return executor.submit(_with_memory, task, *arguments).result()


def _with_memory(task: Callable[..., Record], *arguments: Any) -> Record:
    record = task(*arguments)
    peak = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss
    return record | {"megabytes": round(peak / (1e6 if sys.platform == "darwin" else 1e3))}
