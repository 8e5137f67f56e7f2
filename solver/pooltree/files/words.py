"""Results as people write them."""

import re

from ..lab.run import Result
from ..model.errors import InputError
from .sheets import check_identifiers, find_id_column, id_headings, tubes_of
from .sources import Source, read_table

_WORDS: dict[Result, str] = {
    "positive": "positive pos + +ve (+) detected reactive true yes 1",
    "negative": "negative neg - -ve (-) notdetected undetected nonreactive notreactive false no 0",
    "invalid": "invalid inconclusive indeterminate equivocal failed fail",
}
_MEANINGS = {word: result for result, words in _WORDS.items() for word in words.split()}


def parse_result(text: str) -> Result:
    """Words with two readings, such as ND and undetermined, are refused."""
    word = re.sub(r"[\u2212\u2013\u2014]", "-", text.casefold())
    word = re.sub(r"\s|_|(?<=[a-z])-(?=[a-z])", "", word)
    if word not in _MEANINGS:
        raise InputError(f"{text!r} is not a clear result; write positive, negative or invalid.")
    return _MEANINGS[word]


def read_truth(
    path: Source, id_column: str | None, sheet: str | None, encoding: str | None
) -> dict[str, bool]:
    table = read_table(path, {"truth"} | id_headings(id_column), sheet, encoding)
    if (header := table.header({"truth"})) is None:
        raise InputError(f"{table.name} has no column headed truth; add one.")
    column, rows = table.column(header, {"truth"}), table.below(header)
    assert column is not None
    tubes = tubes_of(table, rows, find_id_column(table, header, id_column, column))
    check_identifiers(table, tubes)
    truth = {}
    for row, name, *_ in tubes:
        with table.blaming(row):
            if (result := parse_result(row.at(column))) == "invalid":
                raise InputError(f"the truth of {name!r} must be positive or negative.")
        truth[name] = result == "positive"
    return truth
