"""Step 1: a file of any kind as a grid of text, indexed by row number."""

import gzip
import io
import re
import zipfile

import pandas as pd

from mgkit.base.files import BROKEN_ARCHIVE, check_size
from mgkit.base.tables import for_arrow
from mgkit.data.calendar import zone_name
from mgkit.data.meter.delimited import delimited
from mgkit.data.meter.job import Job
from mgkit.data.meter.limits import check_grid, pick
from mgkit.data.meter.standards import green_button, nem12
from mgkit.data.meter.workbook import workbook
from mgkit.data.sources import MAX_MB
from mgkit.data.text import decode


def cells_of(content: bytes, job: Job) -> pd.DataFrame:
    """Return the cells, with "" for an empty one."""
    content = unpacked(content, job)
    if content.startswith(b"PK\x03\x04"):
        cells = workbook(content, job)
    elif job.sheet is not None:
        raise job.error("sheet applies only to a workbook or a ZIP file, and this is neither.")
    elif content.startswith(b"PAR1"):
        cells = _parquet(content, job)
    elif content.startswith((b"\xd0\xcf\x11\xe0", b"%PDF")):
        raise job.error(
            "old or locked Excel files and PDFs cannot be read. Save it as CSV or xlsx."
        )
    else:
        text, job.facts["encoding"] = decode(content, job.name)
        if job.facts["encoding"] == "windows-1252":
            job.notes.append("The file is not Unicode, so its text was read as Windows-1252.")
        if re.match(r'\s*{\s*"', text):
            raise job.error("this is JSON, not a meter file. A saved model goes in as a profile.")
        if re.match(r"\s*<[?!\w]", text):
            cells = green_button(text, job)
        elif re.match(r"(sep=.)?\W*(100\W+NEM12|200[,;]\w{10}[,;])", text):
            cells = nem12(delimited(text, job), job)
        else:
            cells = delimited(text, job)
    return cells.set_axis(range(cells.shape[1]), axis=1).set_axis(pd.RangeIndex(1, len(cells) + 1))


def unpacked(content: bytes, job: Job, prefer: str | None = None) -> bytes:
    """Return what a gzip or ZIP file holds; of several files, the one that ends as preferred."""
    try:
        return _unpacked(content, job, prefer)
    except BROKEN_ARCHIVE as error:
        raise job.error(f"this compressed file cannot be opened ({error}).") from None


def _unpacked(content: bytes, job: Job, prefer: str | None) -> bytes:
    if content.startswith(b"\x1f\x8b"):
        content = gzip.GzipFile(fileobj=io.BytesIO(content)).read(MAX_MB * 10**6 + 1)
        check_size(job.name, len(content), MAX_MB)
    for _ in range(2):  # a workbook may come inside an archive
        if not content.startswith(b"PK\x03\x04"):
            break
        with zipfile.ZipFile(io.BytesIO(content)) as archive:
            check_size(
                f"{job.name}, unpacked", sum(f.file_size for f in archive.infolist()), MAX_MB
            )
            if "[Content_Types].xml" in archive.namelist():
                break
            names = [n for n in archive.namelist() if not n.endswith("/") and "__MACOSX" not in n]
            if "mimetype" in names:
                raise job.error("OpenDocument files cannot be read. Save it as CSV or xlsx.")
            names = [n for n in names if prefer and n.lower().endswith(prefer)] or names
            content = archive.read(pick(names, "files", job))
            job.sheet = None
    return content


def _parquet(content: bytes, job: Job) -> pd.DataFrame:
    import pyarrow as pa
    import pyarrow.parquet as pq

    try:
        file = pq.ParquetFile(for_arrow(content))
        about = file.metadata
        check_grid(about.num_rows, about.num_columns, job)
        size = sum(about.row_group(i).total_byte_size for i in range(about.num_row_groups))
        check_size(f"{job.name}, unpacked", size, MAX_MB)
        stored, columns = file.read(), []
        for name, values in zip(stored.column_names, stored.columns, strict=True):
            if pa.types.is_timestamp(values.type) and values.type.tz:
                job.facts["zone"] = zone_name(values[:1].to_pandas().dt.tz)
            if not pa.types.is_nested(values.type):
                label = pa.array([re.sub(r"__index_level_\d+__", "index", name)], pa.large_string())
                columns.append(pa.chunked_array([label, *values.cast(pa.large_string()).chunks]))
    except (pa.ArrowException, OSError) as error:
        raise job.error(f"this Parquet file cannot be read ({error}).") from None
    job.facts["separator"] = "typed"
    return pd.DataFrame({i: pd.Series(each, dtype=str) for i, each in enumerate(columns)}).fillna(
        ""
    )
