"""`pooltree priors`."""

import sys
from typing import Any

from click import argument, command, option

from ..drawing.text import columns
from ..files.history import DEFAULT_SMOOTHING, fill_priors
from ..files.writing import keep_apart, write_file
from ..model.errors import InputError
from ..tables.writing import as_text, table_bytes
from . import options
from .display import show, show_file


@command()
@argument("history")
@argument("today")
@option(
    "--by",
    multiple=True,
    metavar="COLUMN",
    help="A column that both tables have. Repeatable. Optional with --cluster-column.",
)
@option(
    "--cluster-column", metavar="NAME", help="The HISTORY's households or herds: estimate --within."
)
@option("--result-column", metavar="NAME", help="The column of past results.")
@option(
    "--disease",
    "diseases",
    multiple=True,
    metavar="NAME",
    help='One of a panel, whose results are under its name. Not needed for "result FluA".',
)
@option(
    "--smoothing",
    default=DEFAULT_SMOOTHING,
    show_default=True,
    metavar="N",
    help="Results at the overall rate added to each group.",
)
@option(
    "--pool-size-column", metavar="NAME", help="The column of sizes, if past tests were of pools."
)
@option("--history-sheet", metavar="NAME", help="The sheet of the HISTORY workbook.")
@options.table
@option("-o", "--output", metavar="TABLE", help="Ends in .csv, .tsv or .xlsx.  [default: print]")
def priors(
    output: str | None, history_sheet: str | None, sheet: str | None, **request: Any
) -> None:
    """Fill priors into today's sheet, from past results.

    Example: pooltree priors examples/history.csv examples/today.csv --by ward -o sheet.csv
    """
    if not (request["by"] or request["cluster_column"]):
        raise InputError("give --by, with a column that both tables have; or --cluster-column.")
    keep_apart([output], [request["history"], request["today"]])
    rows = fill_priors(sheets=(history_sheet, sheet), **request)
    if output:
        write_file(output, table_bytes(rows, output))
    elif sys.stdout.isatty():
        show(columns(rows))
    else:
        show_file(as_text(rows))
