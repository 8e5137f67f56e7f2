"""The command line: arguments and display only, one module for each group of commands."""

import gc
import io
import os
import sys
import warnings

import click

from .. import __version__
from ..model.errors import InfeasibleError, InputError, Notice
from . import batch, bench, lab, solve, theory, verify
from .display import complain


@click.group(
    commands=[
        solve.solve,
        solve.export,
        verify.verify,
        verify.check_tree,
        batch.plan,
        batch.simulate,
        lab.priors,
        lab.next_,
        lab.record,
        lab.report,
        theory.count,
        theory.enumerate_,
        theory.polynomial,
        theory.zones,
        theory.draw,
        theory.draw_zones,
        bench.bench,
    ],
    context_settings={"help_option_names": ["-h", "--help"], "max_content_width": 100},
)
@click.version_option(__version__, message="%(prog)s %(version)s")
def pooltree() -> None:
    """Pooled testing with the fewest tests on average.

    Example: pooltree solve 0.01 0.17 0.51
    """


def main(arguments: list[str] | None = None) -> None:
    gc.set_threshold(100_000)  # large trees and plans are millions of objects, with no cycles
    if isinstance(sys.stdout, io.TextIOWrapper):
        sys.stdout.reconfigure(errors="backslashreplace")
    with warnings.catch_warnings():
        warnings.simplefilter("always", Notice)
        warnings.showwarning = lambda message, *_, **__: complain("note", str(message))
        sys.exit(_run(sys.argv[1:] if arguments is None else list(arguments)))


def _run(arguments: list[str]) -> int:
    try:
        # Not Click's own `main`, whose exit statuses differ from ours.
        with pooltree.make_context("pooltree", arguments) as context:
            status = pooltree.invoke(context)
        sys.stdout.flush()
        return int(status or 0)
    except click.exceptions.Exit as done:
        return done.exit_code
    except click.exceptions.NoArgsIsHelpError as error:
        error.show()
    except click.ClickException as error:
        complain("error", f"{' '.join(error.format_message().split())} See --help.")
    except InputError as error:
        complain("error", str(error))
    except InfeasibleError as error:
        complain("error", str(error))
        return 1
    except KeyboardInterrupt:
        return 130
    except OSError as error:
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())  # or exit flushes again
        if isinstance(error, BrokenPipeError):
            return 0
        complain("error", str(error))
    return 2
