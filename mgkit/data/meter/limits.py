"""What the readers of the several kinds of file share: limits, and the choice of a sheet."""

from mgkit.base.errors import offering, suggest
from mgkit.data.meter.job import Job

MAX_COLUMNS = 50_000  # far above any logger's; the limit on cells is what guards memory
MAX_CELLS = 120_000_000
MAX_SHEET_CELLS = 30_000_000


def check_grid(rows: int, columns: int, job: Job, most: int = MAX_CELLS) -> None:
    if columns > MAX_COLUMNS or rows * columns > most:
        raise job.error(
            f"has {rows:,} rows of up to {columns:,} columns, and the limits are {MAX_COLUMNS:,} "
            f"columns and {most:,} cells."
        )


def pick(names: list[str], what: str, job: Job) -> str:
    if job.sheet is None and len(names) == 1:
        return names[0]
    for name in names:
        if name.strip().casefold() == str(job.sheet).strip().casefold():
            return name
    problem = (
        f"holds {len(names)} {what} with data" if job.sheet is None else f"has no {job.sheet!r}"
    )
    hint = suggest(job.sheet or "", names)
    raise offering(names, job.error(f"{problem}. Name one with sheet=. {hint}"))
