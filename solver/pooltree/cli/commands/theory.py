"""This module holds the commands for the paper's theory.

They are `pooltree count`, `enumerate`, `polynomial`, `zones` and `draw-zones`. A procedure is a
tree of tests, and its polynomial gives its expected tests in terms of the priors. A zone is the set
of priors at which one polynomial is the least. A class gathers the procedures, or the zones, that
differ only in the names of the samples.
"""

import json as jsonlib
from collections.abc import Iterator
from typing import TYPE_CHECKING, Any, Literal

from click import Choice, argument, command, option

import pooltree
from pooltree.batch.policy.interpreter import tree_of
from pooltree.cli import options
from pooltree.cli.display import progress_bar, show, show_json
from pooltree.core.files.writing import check_writable, keep_apart
from pooltree.core.text import columns
from pooltree.exact.procedure import Procedure
from pooltree.theory.zones.drawing import VIEWS

if TYPE_CHECKING:
    from pooltree.theory.zones.table import ZoneTable

_size_argument = argument("size", type=int, metavar="N")
_MOST_CLASSES_SHOWN = 20
_LARGEST_SHIPPED_SIZE = 4  # the tables of zones for up to so many samples come with pooltree


@command()
@_size_argument
@option("--by-first-pool", is_flag=True, help="Split the count by the size of the first pool.")
@option("--naive", is_flag=True, help="Count only those that test every sample alone.")
@options.json
def count(size: int, by_first_pool: bool, naive: bool, json: bool) -> None:
    """Count the procedures for up to 6 samples.

    Example: pooltree count 3 --by-first-pool
    """
    # A naive procedure tests every sample alone, so its first pool has one sample.
    count_by_pool = {1: pooltree.count_naive(size)} if naive else pooltree.count_by_first_pool(size)
    total = sum(count_by_pool.values())
    if json:
        naive_count = pooltree.count_naive(size)
        show_json({"procedures": total, "by_first_pool": count_by_pool, "naive": naive_count})
    elif by_first_pool:
        headings = ("Size of first pool", "Procedures")
        show(columns([headings, *count_by_pool.items(), ("any", total)]))
    else:
        show([str(total)])


@command("enumerate")
@_size_argument
@option("--one-per", type=Choice(["polynomial", "class"]), help="Keep one procedure of each.")
def enumerate_(size: int, one_per: Literal["polynomial", "class"] | None) -> None:
    """Print every procedure, one JSON tree a line.

    Example: pooltree enumerate 3 --one-per class
    """
    procedures = pooltree.enumerate_procedures(size, one_per=one_per)
    show(jsonlib.dumps(procedure.to_tree()) for procedure in procedures)


@command()
@argument("plan")
@argument("other_plan", required=False, metavar="[OTHER]")
@options.json
def polynomial(plan: str, other_plan: str | None, json: bool) -> None:
    """Print a saved tree's polynomial, or the frontier of two.

    Example: pooltree polynomial tree.json
    """
    paths = [plan] if other_plan is None else [plan, other_plan]
    saved_plans = [pooltree.load_plan(path) for path in paths]
    if any(saved.question.assumed_outcomes for saved in saved_plans):
        raise pooltree.InputError("a tree that rules out some outcomes has no polynomial.")
    if any(saved.question.stakes for saved in saved_plans):
        raise pooltree.InputError("a tree for tests that err has no polynomial.")
    first, *rest = [Procedure(len(saved.samples), tree_of(saved)) for saved in saved_plans]
    if rest:
        # The frontier is where the two trees cost the same, so it is shown as an equation.
        result = pooltree.frontier(first, rest[0])
        line = f"{result} = 0"
    else:
        result = pooltree.Polynomial.of(first)
        line = str(result)
    if json:
        show_json({"polynomial": str(result), "coefficients": result.coefficients})
    else:
        show([line])


@command()
@_size_argument
@option("--fresh", is_flag=True, help="Search from scratch; so do the next four options.")
@option("--time-limit", type=float, metavar="S", help="The budget of the search.  [default: 480]")
@option("--checkpoint", metavar="FILE", help="Keep the search here, and resume from it.")
@option("--scheduler", metavar="ADDRESS", help="Run on this Dask cluster.")
@option("--seed", type=int, metavar="N", help="The seed of the search.")
@option("-o", "--output", metavar="FILE", help="Save the table.")
@options.json
def zones(size: int, fresh: bool, output: str | None, json: bool, **request: Any) -> None:
    """Find the procedures that are optimal somewhere.

    For up to 4 samples it shows the table that ships with pooltree, unless told to search.

    Example: pooltree zones 3
    """
    keep_apart([output, request["checkpoint"]])
    if output:
        check_writable(output)
    search_options = {name: value for name, value in request.items() if value is not None}
    if fresh or search_options or size > _LARGEST_SHIPPED_SIZE:
        with progress_bar("Census:") as progress:
            table = pooltree.find_zones(size, progress=progress, **search_options)
    else:
        table = pooltree.zones(size)
    if output:
        pooltree.save_zones(table, output)
    if json:
        show_json(_zones_json(table))
    else:
        show(_describe_zones(table))


def _zones_json(table: "ZoneTable") -> dict[str, Any]:
    """Returns a table of zones for --json, with one procedure for each class of zones."""
    return {
        "zones": table.zone_count,
        "classes": len(table.classes),
        "complete": table.is_complete,
        "fresh_points": table.fresh_points,
        "misses": table.misses,
        "worst_miss": table.worst_miss,
        "procedures": [
            {
                "tree": zone.procedure.to_tree(),
                "lengths": zone.procedure.lengths,
                "polynomial": str(pooltree.Polynomial.of(zone.procedure)),
                "multiplicity": zone.multiplicity,
                "witness": list(map(str, zone.witness)),
                "share": zone.share,
            }
            for zone in table.classes
        ],
    }


def _describe_zones(table: "ZoneTable") -> Iterator[str]:
    """Yields the lines that say how far a table of zones can be trusted, and list its classes.

    A class's witness is a set of priors at which its procedure is the only optimum. Its share is
    the part of all possible priors that its zones cover.
    """
    yield f"{table.zone_count} zones in {len(table.classes)} classes, each with an exact witness."
    if table.is_complete:
        yield "There are no others: every polynomial has a zone."
    else:
        yield "These counts are lower bounds: a search cannot prove that it missed no zone."
    worst_miss = f", by at most {table.worst_miss:.2g} tests" if table.misses else ""
    yield (
        f"On {table.fresh_points} fresh points the table missed the optimum {table.misses} times"
        f"{worst_miss}."
    )
    yield ""
    rows = [
        (
            f"{zone.share:.4%}",
            zone.multiplicity,
            " ".join(str(float(prior)) for prior in zone.witness),
            str(pooltree.Polynomial.of(zone.procedure)),
        )
        for zone in table.classes[:_MOST_CLASSES_SHOWN]
    ]
    yield from columns([("Share", "Zones", "Witness", "Expected tests"), *rows])
    classes_left_out = len(table.classes) - len(rows)
    if classes_left_out:
        yield f"... and {classes_left_out} smaller classes; --json lists them all."


@command()
@_size_argument
@option("-o", "--output", required=True, metavar="FILE", help="Ends in .svg, .png or .stl.")
@option("--view", type=Choice(VIEWS), default="slice", help="How to show the cube of 3 samples.")
@option("--at", multiple=True, metavar="P", help="A slice's p3, or its mean prior. Repeatable.")
def draw_zones(size: int, output: str, view: str, at: tuple[str, ...]) -> None:
    """Draw the zones of 2 or 3 samples.

    Example: pooltree draw-zones 3 --view diagonal --at 0.2 -o zones.png
    """
    pooltree.draw_zones(size, output, view=view, at=at)
