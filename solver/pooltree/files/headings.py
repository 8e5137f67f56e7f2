"""The headings that tell what kind of table a file is."""

import re
import unicodedata

PRIOR_HEADINGS = {
    name + unit
    for name in (
        *("p", "prior", "priors", "prob", "probability", "risk", "prevalence", "chance"),
        *("priorprobability", "priorprob", "pretestprobability", "ppositive"),
    )
    for unit in ("", "percent", "pct", "in")
}
POOL_HEADINGS = {"pool", "poolid", "poolname"}
RESULT_HEADINGS = {"result", "results", "testresult", "outcome", "call", "interpretation"}
WELL_HEADINGS = {"well", "wellposition"}
CT_HEADINGS = {"ct", "cq", "c\u0442", "crt"}  # some exports write the t in Cyrillic


def heading(text: str) -> str:
    """A column's name without case, accents, spaces, punctuation or a unit in brackets."""
    text = re.sub(r"(?<=\S)\s*[(\[].*?[)\]]", "", text)
    return "".join(c for c in unicodedata.normalize("NFKD", text.casefold()) if c.isalnum())
