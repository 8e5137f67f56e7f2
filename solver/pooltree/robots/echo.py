"""A pick list for the Echo, which moves drops by sound."""

from ..tables.writing import Rows, table_bytes
from .job import Job


def write(job: Job) -> bytes:
    settings = job.settings
    # An Echo's type of source plate also says what liquid it holds.
    types = {
        "Source Plate Type": settings.liquid_class or settings.source_labware,
        "Destination Plate Type": settings.plate_labware,
    }
    types = {heading: value for heading, value in types.items() if value}
    header = ("Source Plate Name", "Source Well", "Destination Plate Name", "Destination Well")
    rows: Rows = [
        (
            m.rack,
            m.source,
            f"Pools{m.plate}",
            m.well,
            round(1000 * m.volume),
            *types.values(),
            m.label,
        )
        for m in job.moves
    ]
    return table_bytes([(*header, "Transfer Volume", *types, "Sample Name"), *rows], "picks.csv")
