"""Arguments that several commands share."""

from pathlib import Path
from typing import Annotated

from typer import Argument, Option

from ..files.sheets import read_samples
from ..model.errors import InputError
from ..model.samples import Sample, as_samples

Inputs = Annotated[
    list[str] | None,
    Argument(
        metavar="INPUT",
        help="Priors such as 0.01 17% 0.51, or one table file (- is standard input).",
        show_default=False,
    ),
]
Json = Annotated[bool, Option("--json", help="Print one JSON object.")]
MaxPool = Annotated[int | None, Option(metavar="K", help="The most samples in one pool.")]
TimeLimit = Annotated[float, Option(metavar="S", help="Stop after so many seconds.")]
Threads = Annotated[int | None, Option(metavar="N", help="How many threads to search with.")]
IdColumn = Annotated[str | None, Option(metavar="NAME", help="The column of identifiers.")]
PriorColumn = Annotated[str | None, Option(metavar="NAME", help="The column of priors.")]
Sheet = Annotated[str | None, Option(metavar="NAME", help="The sheet of a workbook.")]
DefaultPrior = Annotated[str | None, Option(metavar="P", help="The prior where it is blank.")]
Encoding = Annotated[str | None, Option(metavar="NAME", help="The code page, such as cp1250.")]


def samples_from(
    inputs: list[str] | None,
    id_column: str | None,
    prior_column: str | None,
    sheet: str | None,
    default_prior: str | None,
    encoding: str | None,
) -> tuple[Sample, ...]:
    words = inputs or []
    for word in words:
        if word.startswith("-") and word != "-" and not _looks_like_prior(word):
            raise InputError(f"there is no option {word}; --help lists them.")
    if len(words) == 1 and not _looks_like_prior(words[0]):
        if "," in words[0] and not _exists(words[0]) and _looks_like_prior(words[0].split(",")[0]):
            raise InputError(f"{words[0]} is not a prior; write 0.01 0.17, with points and spaces.")
        return read_samples(
            words[0],
            id_column=id_column,
            prior_column=prior_column,
            sheet=sheet,
            default_prior=default_prior,
            encoding=encoding,
        )
    return as_samples(words)


def _exists(word: str) -> bool:
    try:
        return Path(word).is_file()
    except OSError:
        return False


def _looks_like_prior(word: str) -> bool:
    try:
        for part in word.removesuffix("%").split("/", 1):
            float(part)
    except ValueError:
        return False
    return True
