"""This module holds `pooltree bench`, which runs the suites of the benchmark."""

from collections.abc import Iterable
from pathlib import Path
from typing import Any

from click import Choice, IntRange, command, option

from pooltree.benchmark.cases import FAMILIES, HARD_FAMILIES, Selection
from pooltree.cli import options
from pooltree.cli.display import complain, progress_bar, show, show_json
from pooltree.core.text import columns
from pooltree.exact.engines.catalogue import ENGINES

# The names are repeated from `benchmark/suites.py`, so that the help need not load that module.
_SUITES = (
    "methods",
    "hard",
    "general",
    "scenarios",
    "in-rounds",
    "errors",
    "gaps",
    "rules",
    "long-rules",
    "certificates",
    "savings",
    "batches",
    "rounds",
    "dilution",
    "panels",
    "clusters",
    "commands",
    "folders",
    "baseline",
    "reach",
)
# These read a file of cases for batches, which is not laid out like one for trees.
_BATCH_SUITES = ("rounds", "dilution", "panels", "clusters")


@command()
@option(
    "--suite",
    type=Choice([*_SUITES, "all"]),
    multiple=True,
    metavar="NAME",
    help=f"{', '.join(_SUITES)}, or all.  [default: methods]",
)
@option("--size", type=IntRange(1), multiple=True, metavar="N", help="Only so many samples.")
@option(
    "--family",
    type=Choice([*FAMILIES, *HARD_FAMILIES]),
    multiple=True,
    metavar="NAME",
    help=f"Only {', '.join([*FAMILIES, *HARD_FAMILIES])}.",
)
@option(
    "--method",
    type=Choice(list(ENGINES)),
    multiple=True,
    metavar="NAME",
    help=f"Only {', '.join(ENGINES)}.",
)
@option("--cases", metavar="FILE", help="Cases with known optima, in place of the families.")
@option("--data", metavar="FOLDER", help="Where the sheets are that the cases name.")
@option("--baseline", metavar="PROGRAM", help="Another solver to time beside this one.")
@option("--release", metavar="PROGRAM", help="Another pooltree, whose `plan` to time beside this.")
@option(
    "--time-limit", type=float, metavar="S", help="For each run.  [default: as the suite needs]"
)
@options.memory_limit
@option("-o", "--output", metavar="FOLDER", help="Keep the records here, with a page and a plot.")
@options.json
def bench(suite: tuple[str, ...], output: str | None, json: bool, **request: Any) -> int:
    """Time the methods side by side.

    It fails if two exact methods disagree. The first four options can be repeated.

    Example: pooltree bench --size 3 --family low --method dp --method bnb
    """
    from pooltree.benchmark.suites import SUITES, Settings
    from pooltree.benchmark.tables import table

    selection = Selection(families=request["family"], sizes=request["size"], file=request["cases"])
    settings = Settings(
        selection,
        methods=request["method"],
        time_limit=request["time_limit"],
        memory_limit=request["memory_limit"],
        baseline=request["baseline"],
        data=request["data"],
        release=request["release"],
    )
    records_of_suite = {}
    for name in _suites_to_run(suite, has_cases_file=bool(request["cases"])):
        records = _collect_with_progress(name, SUITES[name](settings))
        records_of_suite[name] = records
        if output and records:
            from pooltree.benchmark.page import save_results

            save_results(Path(output), name, records, _command_text(suite or (name,), request))
        if not json:
            show([f"{name}:", *columns(table(name, records)), ""])
    if json:
        show_json(records_of_suite)

    disputed_cases = _cases_in_dispute(records_of_suite)
    if disputed_cases:
        complain("error", f"the results disagree on {', '.join(disputed_cases)}.")
        return 1
    return 0


def _suites_to_run(named_suites: tuple[str, ...], has_cases_file: bool) -> list[str]:
    """Returns the suites that --suite stands for, which is "methods" if it names none."""
    if "all" not in named_suites:
        return list(named_suites) or ["methods"]
    if has_cases_file:  # a file of trees' cases says nothing of batches
        return [name for name in _SUITES if name not in _BATCH_SUITES]
    return list(_SUITES)


def _collect_with_progress(
    suite_name: str, pending_records: Iterable[dict[str, Any]]
) -> list[dict[str, Any]]:
    """Runs a suite by drawing its records one at a time, under a progress bar, and returns them."""
    records = []
    with progress_bar(f"{suite_name}:") as progress:
        for record in pending_records:
            records.append(record)
            # The number of records is not known, so each fills 2% of what is left of the bar.
            progress(1 - 0.98 ** len(records), f"{record['case']} done")
    return records


def _cases_in_dispute(records_of_suite: dict[str, list[dict[str, Any]]]) -> list[str]:
    """Returns the sorted names of the cases on which some results contradict each other."""
    cases: set[str] = set()
    for records in records_of_suite.values():
        # A record that was compared with nothing has no such field.
        cases.update(record["case"] for record in records if record.get("agrees") is False)
    return sorted(cases)


def _command_text(suites: tuple[str, ...], request: dict[str, Any]) -> str:
    """Returns the command to print beside the results: as given, but for the folders of files."""
    words = ["pooltree bench"]
    for name, setting in ({"suite": suites} | request).items():
        if not setting:
            continue
        flag = "--" + name.replace("_", "-")
        values = setting if isinstance(setting, tuple) else (setting,)  # a tuple if repeatable
        for value in values:
            text = f"{value:g}" if isinstance(value, float) else Path(str(value)).name
            words.append(f"{flag} {text}")
    return " ".join(words)
