"""Batch plans beside the figures of other tools, from a file of such cases."""

import json
from collections.abc import Iterator
from pathlib import Path
from time import perf_counter

from ..api.planning import plan
from ..files.disk import PathLike, read_bytes
from ..files.sheets import read_samples
from ..model.errors import InputError, notify
from ..model.samples import Priors
from .measure import Record


def measured(case: Record, priors: Priors) -> Record:
    started = perf_counter()
    best = plan(priors, **case["options"])
    return {key: case.get(key) for key in ("group", "fixed", "yardstick")} | {
        "case": case["name"],
        "tests": best.expected_tests,
        "standard_error": best.standard_error,
        "lower_bound": best.lower_bound,
        "seconds": perf_counter() - started,
    }


def against(path: PathLike, data: PathLike | None) -> Iterator[Record]:
    """A case has so many `samples` of one `prior`, or a `sheet` in the folder `data`."""
    try:
        for case in json.loads(read_bytes(path)):
            if "sheet" not in case:
                yield measured(case, [case["prior"]] * case["samples"])
            elif data:
                yield measured(case, read_samples(Path(data, case["sheet"])))
            else:
                notify(f"{case['name']} was left out, as no folder of sheets was given.")
    except InputError:
        raise
    except (ValueError, TypeError, KeyError, RecursionError):
        raise InputError(
            f"{path} is not a list of cases like benchmarks/rounds-cases.json."
        ) from None
