"""This module holds the arguments that several commands share, and turns them into values.

Its lower-case constants are decorators. A command takes one as in `@options.json`, and so gets
one flag or several.
"""

import re
from collections.abc import Callable, Mapping, Sequence
from dataclasses import fields
from pathlib import Path
from typing import Any, TypeVar

from click import Choice, argument, get_current_context, option
from click.core import ParameterSource

import pooltree
from pooltree.core.errors import InputError, notify
from pooltree.core.samples import Priors, Sample, as_samples
from pooltree.core.settings import SHEET_SETTINGS, Kind, Setting
from pooltree.exact.effort import DEFAULT_MEMORY_LIMIT, DEFAULT_TIME_LIMIT
from pooltree.exact.limits import TreeLimits
from pooltree.exact.posing import samples_of
from pooltree.exact.settings import TREE_SETTINGS
from pooltree.exact.terms import SHAPES, identifiers_in

Command = TypeVar("Command", bound=Callable[..., Any])


def together(*decorators: Any) -> Callable[[Command], Command]:
    """Returns one decorator that acts as these would if they were written one below the other."""

    def decorate(command: Command) -> Command:
        for decorator in reversed(decorators):
            command = decorator(command)
        return command

    return decorate


def flags(settings: Mapping[str, Setting], *names: str) -> Callable[[Command], Command]:
    """Returns a decorator that gives a command the flags of the settings with these names."""
    return together(*(_flag(settings[name]) for name in names))


def _flag(setting: Setting) -> Callable[[Command], Command]:
    """Makes Click's option for a setting. The library checks the value, beyond its type."""
    flag = "--" + (setting.singular or setting.name).replace("_", "-")
    if setting.kind is Kind.SWITCH:
        return option(flag, is_flag=True, help=setting.help)
    details: dict[str, Any] = {"multiple": setting.kind is Kind.TEXTS}
    if setting.default is not None:
        details |= {"default": setting.default, "show_default": True}
    if setting.kind is Kind.WHOLE:
        details["type"] = int
    elif setting.kind is Kind.AMOUNT:
        details["type"] = float
    elif setting.choices:
        details["type"] = Choice(setting.choices)
    return option(flag, setting.name, metavar=setting.metavar, help=setting.help, **details)


# The context settings of a command that takes priors. Unknown options reach such a command, so that
# -0.1 is refused as a prior and not as an option.
TAKES_PRIORS = {"ignore_unknown_options": True}

reason = option("--reason", default="", metavar="TEXT", help="Why, for the report.")
json = option("--json", is_flag=True, help="Print one JSON object.")
time_limit = option(
    "--time-limit",
    default=DEFAULT_TIME_LIMIT,
    show_default=True,
    metavar="S",
    help="Stop after so many seconds.",
)
memory_limit = option(
    "--memory-limit",
    default=DEFAULT_MEMORY_LIMIT,
    show_default=True,
    metavar="GB",
    help="Let the search hold no more than this.",
)
pool_ct_cutoff = option(
    "--pool-ct-cutoff", type=float, metavar="CT", help="The highest positive Ct of a pool."
)
plan_file = together(
    option("-o", "--output", metavar="PLAN", help="Save it, to run, simulate or draw."),
    option("--force", is_flag=True, help="Replace that file even if it holds results."),
)
diseases = option(
    "--disease",
    "diseases",
    multiple=True,
    metavar="NAME=P",
    help="One of a panel, with its usual prior. Repeatable.",
)

# How to open any table, how to read a sheet of samples, and the samples themselves.
table = flags(SHEET_SETTINGS, "sheet", "encoding")
sheet = together(
    flags(SHEET_SETTINGS, "id_column", "prior_column", "default_prior", "skip_unread"), table
)
samples = together(argument("inputs", nargs=-1, metavar="INPUT"), sheet)

id_column = flags(SHEET_SETTINGS, "id_column")
cluster_column = flags(SHEET_SETTINGS, "cluster_column")
never_mix = flags(SHEET_SETTINGS, "never_mix")
alone = flags(SHEET_SETTINGS, "alone")
pools_column = flags(SHEET_SETTINGS, "pools_column")
keep_columns = flags(SHEET_SETTINGS, "keep_columns")
max_pool = flags(TREE_SETTINGS, "max_pool")
within = flags(TREE_SETTINGS, "within")
error_rates = flags(TREE_SETTINGS, "sensitivity", "specificity")
lab_limits = flags(TREE_SETTINGS, *(field.name for field in fields(TreeLimits)))
tree_limits = together(
    lab_limits,
    option(
        "--scenario",
        "scenarios",
        multiple=True,
        metavar="INPUT",
        help="Other priors, in a file or joined by commas; minimise the worst case. Repeatable.",
    ),
)
# What ties the branches of a tree together, beside scenarios. `take_coupling` reads these.
coupling = together(
    option("--regret", is_flag=True, help="Minimise the worst excess over a scenario's optimum."),
    option(
        "--kits",
        multiple=True,
        metavar="K=P",
        help="K tests must be enough with a chance of P, as in 4=95%.",
    ),
)
costs = option(
    "--cost",
    "costs",
    multiple=True,
    metavar="WHAT=PRICE",
    help="Of a pool, single or transfer. Repeatable.",
)
# The terms of the exact problem, which `take_terms` reads.
terms = together(
    costs,
    option(
        "--given",
        multiple=True,
        metavar="IDS=RESULT",
        help="A result already seen, as in 1,2,3=positive. Repeatable.",
    ),
    option("--positives", metavar="K|A-B", help="How many positives there are known to be."),
    option(
        "--joint", metavar="FILE", help="A weight for each set of positives, in place of priors."
    ),
    option("--pools", type=Choice(SHAPES), help="Pool only neighbours, or only the first few."),
    never_mix,
)


def take_terms(options: dict[str, Any]) -> None:
    """Turns the flags of `terms` among a command's options into the library's keyword arguments.

    Those that were not given are taken out. Call it before `take_samples`, which reads --never-mix
    with the sheet, and which needs no INPUT once there is a joint table.
    """

    def read_joint(path: str) -> object:
        """Reads the joint table, and loads its reader only now."""
        from pooltree.core.sheets.joint import read_joint_table

        return read_joint_table(path, options.get("encoding"))

    readers: dict[str, Callable[[Any], object]] = {
        "costs": parse_prices,
        "given": lambda words: list(map(_parse_given, words)),
        "positives": _parse_positives,
        "joint": read_joint,
        "pools": str,
    }
    for name, read in readers.items():
        typed = options.pop(name)
        if typed not in (None, ()):
            options[name] = read(typed)


def take_coupling(options: dict[str, Any]) -> None:
    """Turns the flags of `coupling` among a command's options into the library's keyword arguments.

    Those that were not given are taken out.
    """
    if not options["regret"]:
        del options["regret"]
    kits = options.pop("kits")
    if len(kits) > 1:
        raise InputError("--kits can be given only once; `constrain` in Python takes more limits.")
    if kits:
        options["kits"] = _parse_kits(kits[0])


def _parse_kits(word: str) -> tuple[int, str]:
    """Returns a number of tests and a chance, still as text, from a word such as "4=95%"."""
    match = re.fullmatch(r"([0-9]{1,9}) *= *(.+)", word.strip())
    if not match:
        raise InputError(f"--kits is a number of tests and a chance, as 4=95%, not {word[:40]!r}.")
    return int(match[1]), match[2]


def _parse_given(word: str) -> tuple[tuple[str, ...], str]:
    """Returns a pool's identifiers and its result, from a word such as "1,2,3=positive"."""
    names, _, result = word.rpartition("=")
    if not names:
        raise InputError(f"--given is written as in 1,2,3=positive, not {word[:40]!r}.")
    return tuple(name.strip() for name in names.split(",")), result.strip().lower()


def _parse_positives(word: str) -> tuple[int, int]:
    """Returns the fewest and the most positives, from a word such as "1" or "0-2"."""
    match = re.fullmatch(r"([0-9]{1,9})(?:-([0-9]{1,9}))?", word.strip())
    if not match:
        raise InputError(f"--positives is a number, or a range such as 0-2, not {word[:40]!r}.")
    return int(match[1]), int(match[2] or match[1])


def without_defaults(options: dict[str, Any]) -> dict[str, Any]:
    """Returns only the options that the user typed, so that a protocol may supply the rest."""
    context = get_current_context()
    return {
        name: value
        for name, value in options.items()
        if context.get_parameter_source(name) != ParameterSource.DEFAULT
    }


def parse_diseases(words: Sequence[str]) -> dict[str, str]:
    """Returns each disease's usual prior, still as text, from words such as "FluA=0.02"."""
    return _parse_pairs(words, example="FluA=0.02")


def parse_prices(words: Sequence[str]) -> dict[str, float]:
    """Returns each price by what it is for, from words such as "pool=65"."""
    try:
        price_texts = _parse_pairs(words, example="pool=65")
        return {name: float(price) for name, price in price_texts.items()}
    except ValueError as error:
        raise InputError(f"a cost is written as in pool=65; {error}") from None


def _parse_pairs(words: Sequence[str], example: str) -> dict[str, str]:
    """Returns the values by name, from words of the form NAME=VALUE.

    A word with no name, or with a name that came before, is refused with the example.
    """
    value_of_name: dict[str, str] = {}
    for word in words:
        name, _, value = word.rpartition("=")
        name = name.strip()
        if not name or name in value_of_name:
            raise InputError(f"{word!r} must be like {example}, and each name be given once.")
        value_of_name[name] = value.strip()
    return value_of_name


def take_samples(options: dict[str, Any]) -> tuple[Sample, ...]:
    """Returns the samples that a command's INPUT stands for, which is priors or one sheet.

    This changes `options`, the command's keyword arguments, so that they can be passed on to the
    library: INPUT and the options for reading a sheet are taken out, and each scenario (another set
    of priors for the same samples) is read.
    """
    sheet_options = _take_sheet_options(options)
    if "scenarios" in options:
        options["scenarios"] = [
            _read_scenario(text, sheet_options) for text in options["scenarios"]
        ]
    words: Sequence[str] = options.pop("inputs", ())
    _refuse_unknown_options(words)

    joint = options.get("joint")
    only_names = bool(joint) and (not words or set(words) >= set(identifiers_in(options["joint"])))
    is_one_file = len(words) == 1 and not _is_prior(words[0]) and not only_names
    if not is_one_file:
        if any(sheet_options.get(name) for name in ("diseases", "cluster_column", "never_mix")):
            raise InputError("--disease, --cluster-column and --never-mix need a sheet of samples.")
        if sheet_options.get("alone") or sheet_options.get("pools_column"):
            raise InputError("--alone and --pools-column need a sheet of samples.")
        if only_names:
            return samples_of(words or None, joint)
        if joint and not all(map(_is_prior, words)):
            return samples_of(words, joint)  # this refuses them, and names one that is missing
        if joint:
            notify("`joint` takes the place of the priors, which only count the samples.")
        return as_samples(words)
    if _is_list_of_priors(words[0]):
        raise InputError(f"{words[0]} is not a prior; write 0.01 0.17, with points and spaces.")
    if joint:  # the sheet only names the samples, and needs no priors
        sheet_options["default_prior"] = sheet_options.get("default_prior") or "0.5"
    return pooltree.read_samples(words[0], **sheet_options)


def _take_sheet_options(options: dict[str, Any]) -> dict[str, Any]:
    """Takes the keyword arguments of `read_samples` out of a command's options, and returns them.

    A protocol also stays in `options`, since the plan needs it as well.
    """
    sheet_options = {name: options.pop(name) for name in SHEET_SETTINGS if name in options}
    if "diseases" in options:
        sheet_options["diseases"] = parse_diseases(options.pop("diseases"))
    if "protocol" in options:
        sheet_options["protocol"] = options["protocol"]
    return sheet_options


def _refuse_unknown_options(words: Sequence[str]) -> None:
    """Refuses a misspelt flag among the words of INPUT, where Click has let it through.

    A lone "-" is standard input, and a negative number is left to be refused as a prior.
    """
    for word in words:
        if word.startswith("-") and word != "-" and not _is_prior(word):
            raise InputError(f"there is no option {word}; --help lists them.")


def check_plan_output(output: str | None, force: bool) -> None:
    """Refuses an output file that a plan may not be saved to, if one was named.

    A command calls this first, so that the user hears of it before the long work and not after.
    """
    if output:
        from pooltree.lab.storage.plans import check_plan_file

        check_plan_file(output, force)


def _read_scenario(text: str, sheet_options: dict[str, Any]) -> Priors:
    """Returns the priors of one --scenario, which joins them by commas or names a sheet."""
    if _is_list_of_priors(text):
        return text.split(",")
    return pooltree.read_samples(text, **sheet_options)


def _is_list_of_priors(word: str) -> bool:
    """Says whether a word is priors joined by commas: it begins with one, and names no file."""
    first_item = word.split(",")[0]
    try:
        return _is_prior(first_item) and not Path(word).is_file()
    except OSError:  # too long for a file's name
        return True


def _is_prior(word: str) -> bool:
    """Says whether a word is written like a prior, as 0.17, 17% and 1/6 are, whatever its size."""
    numbers = word.removesuffix("%").split("/", 1)
    try:
        for number in numbers:
            float(number)
    except ValueError:
        return False
    return True
