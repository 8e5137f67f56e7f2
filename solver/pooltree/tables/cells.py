"""Keeping text as text in a CSV file, which a spreadsheet would otherwise reinterpret."""

import re

_MONTH = "(jan|feb|mar|apr|may|jun|jul|aug|sep|oct|nov|dec)[a-z]{0,6}"
_CHANGED_BY_SPREADSHEETS = re.compile(
    r"\s*[=+\-@].*|[\t\r].*"  # formulas
    r"|0\d+|\d{12,}|[\d.]+e[+-]?\d+"  # numbers that lose digits
    rf"|\d+([-/:]\d+)+|{_MONTH}[- ]?\d+|\d+[- ]?{_MONTH}"  # dates and times
    r"|true|false",
    re.IGNORECASE | re.DOTALL,
)


def guarded(text: str) -> str:
    """A leading apostrophe is how spreadsheets mark text."""
    return "'" + text if _CHANGED_BY_SPREADSHEETS.fullmatch(text.lstrip("'")) else text


def unguarded(text: str) -> str:
    if text.startswith("'") and guarded(text[1:]) == text:
        return text[1:]
    if text.startswith('="') and (quoted := re.fullmatch(r'="([^"]*)"', text)):
        return quoted[1]
    return text
