"""A table of transfers for Eppendorf's epMotion, which knows racks only by number."""

from ..model.errors import notify
from ..tables.writing import table_bytes
from .job import Job, trips

_TOOLS = (50, 300, 1000)  # what the single-channel tools 1, 2 and 3 hold


def write(job: Job) -> bytes:
    numbers = {rack: number for number, rack in enumerate(job.racks, start=1)}
    rows = [
        (numbers[m.rack], m.source, m.plate, m.well, volume, 1 + sum(volume > v for v in _TOOLS))
        for m in job.moves
        for volume in trips(m.volume, _TOOLS[-1])
    ]
    order = ", ".join(f"{number} is {rack!r}" for rack, number in numbers.items())
    notify(f"source rack {order}. Set the method to change tips before each aspiration.")
    header = ("Rack", "Source", "Rack", "Destination", "Volume", "Tool")
    return table_bytes([header, *rows], "transfers.csv")
