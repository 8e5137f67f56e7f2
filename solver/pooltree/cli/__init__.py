"""The command line: arguments and display only, one module for each group of commands."""

import io
import os
import sys
import warnings
from typing import Annotated

import typer

from .. import __version__
from ..model.errors import InfeasibleError, InputError, Notice
from . import bench, solve, verify
from .display import complain

app = typer.Typer(
    add_completion=False,
    no_args_is_help=True,
    rich_markup_mode=None,
    pretty_exceptions_enable=False,
    context_settings={"help_option_names": ["-h", "--help"]},
)

for command in (solve.solve, verify.verify, verify.check_tree, bench.bench):
    # Unknown options reach the command, so that -0.1 is refused as a prior, not as an option.
    takes_priors = "inputs" in command.__annotations__
    app.command(context_settings={"ignore_unknown_options": takes_priors})(command)


def _show_version(wanted: bool) -> None:
    if wanted:
        print(f"pooltree {__version__}")
        raise typer.Exit


@app.callback()
def _pooltree(
    version: Annotated[
        bool, typer.Option("--version", callback=_show_version, help="Show the version.")
    ] = False,
) -> None:
    """Pooled testing with the fewest tests on average.

    Example: pooltree solve 0.01 0.17 0.51
    """


def main(arguments: list[str] | None = None) -> None:
    if isinstance(sys.stdout, io.TextIOWrapper):
        sys.stdout.reconfigure(errors="backslashreplace")
    with warnings.catch_warnings():
        warnings.simplefilter("always", Notice)
        warnings.showwarning = lambda message, *_, **__: complain("note", str(message))
        try:
            try:
                app(arguments, prog_name="pooltree")
            finally:
                sys.stdout.flush()
        except (InputError, InfeasibleError) as error:
            complain("error", str(error))
            sys.exit(2 if isinstance(error, InputError) else 1)
        except KeyboardInterrupt:
            sys.exit(130)
        except OSError as error:
            os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())  # or exit flushes again
            if not isinstance(error, BrokenPipeError):
                complain("error", str(error))
                sys.exit(2)
