"""The public functions that read pick times: `read_times` and `read_sample`.

`phcarousel.tables` turns each source into tables. `one_table` reads each table: it selects the
columns with the package `choice`, and converts their cells with the package `seconds`. `pooling`
then joins the times of all the tables into one `Reading`.
"""

from __future__ import annotations

from itertools import chain
from typing import TypedDict, Unpack

from ... import checks
from ...checks import Array
from ...display import Progress, reporter
from ...errors import InputError
from ...messages import collecting, collects_messages
from ...tables.progress import TOTAL, Meter
from ...tables.query import (
    ALL,
    Conditions,
    Names,
    TableOptions,
    conditions,
    names,
    timestamp_names,
    wanted_texts,
)
from ...tables.source import Sources, name_of, sources_of
from .reading import Reading
from .request import Elements, Request, span_or_events, unit_seconds

# The progress bar appears only once a read has taken this many seconds.
_QUIET_SECONDS = 0.5


class ReadOptions(TypedDict, total=False):
    """The keyword-only options of `read_sample`."""

    exclude: Conditions | None
    stamps: Names | None
    by: Names | None
    merge_ties: bool
    elements: Elements | None
    longest: float | None
    skip_invalid: bool
    decimal: str | None
    delimiter: str | None
    dayfirst: bool | None
    encoding: str | None
    progress: Progress


@checks.keywords(ReadOptions)
def read_times(
    path: Sources,
    column: Names | None = None,
    start: Names | Conditions | None = None,
    end: Names | Conditions | None = None,
    where: Conditions | None = None,
    sheet: Names | None = None,
    unit: str | None = None,
    **options: Unpack[ReadOptions],
) -> Array:
    """Read pick times from a file, and return them in seconds.

    This is `read_sample` for those who need only the array. Anything that was left out is reported
    as a `CarouselWarning`, apart from the rows that `where` or `exclude` filter out.

    Parameters
    ----------
    path : str, os.PathLike, file object, pandas.DataFrame or a list of these
        The source: text, JSON, a workbook, Parquet or a DataFrame. ``"-"`` is standard input. The
        times of several sources are pooled.
    column : str, int or list, default None
        The column of durations, by its name or its position counted from 1. It may be left out if
        only one column qualifies. A list, a range such as ``"3-12"`` or ``"*"`` pools columns.
    start, end : str, int, list or dict, default None
        The columns of the start and the end of each pick, in place of `column`. With ``stamps=``,
        they are conditions that select the start rows and the end rows of an event log.
    where : dict, default None
        ``{column: value}`` or ``{column: [values]}``. Only rows that match every entry are read.
    sheet : str, int or list, default None
        The sheet of a workbook, by name or position. A list or ``"*"`` pools sheets.
    unit : str, default None
        The unit of plain numbers, such as ``"s"``, ``"ms"``, ``"min"`` or ``"h"``. By default they
        are seconds.
    **options
        The keyword-only options of `read_sample`, such as ``stamps``, ``by`` and ``longest``.

    Returns
    -------
    numpy.ndarray
        The pick times in seconds.

    See Also
    --------
    read_sample : Also reports what became of every row.
    analyze : Estimates the throughput from pick times.
    fit : Fits a phase-type distribution to pick times.

    Examples
    --------
    >>> import io
    >>> import phcarousel as pc
    >>> pc.read_times(io.StringIO("item;pick time\\nbolt;12,5\\nnut;1:05\\n"))
    array([12.5, 65. ])

    In a scan log, the pick times are the gaps between the timestamps of each picker.

    >>> log = "picker,scan\\nA,9:00:00\\nB,9:00:05\\nA,9:00:20\\nB,9:00:30\\n"
    >>> pc.read_times(io.StringIO(log), stamps="scan", by="picker")
    array([20., 25.])
    """
    with collecting():
        reading = read_sample(path, column, start, end, where, sheet, unit, **options)
    return reading.reported_times()


@checks.keywords()
@collects_messages
def read_sample(
    path: Sources,
    column: Names | None = None,
    start: Names | Conditions | None = None,
    end: Names | Conditions | None = None,
    where: Conditions | None = None,
    sheet: Names | None = None,
    unit: str | None = None,
    *,
    exclude: Conditions | None = None,
    stamps: Names | None = None,
    by: Names | None = None,
    merge_ties: bool = False,
    elements: Elements | None = None,
    longest: float | None = None,
    skip_invalid: bool = False,
    decimal: str | None = None,
    delimiter: str | None = None,
    dayfirst: bool | None = None,
    encoding: str | None = None,
    progress: Progress = False,
) -> Reading:
    """Read pick times from a file, and report what became of every row.

    Parameters
    ----------
    path : str, os.PathLike, file object, pandas.DataFrame or a list of these
        The source: text, JSON, a workbook, Parquet or a DataFrame. ``"-"`` is standard input. The
        times of several sources are pooled.
    column : str, int or list, default None
        The column of durations, by its name or its position counted from 1. It may be left out if
        only one column qualifies. The columns of a list are pooled, and so are those of a range of
        positions such as ``"3-12"``. ``"*"`` pools all the columns that hold durations.
    start, end : str, int, list or dict, default None
        Columns of clock times or date-times, in place of `column`. Each may be a list of a date
        column and a clock column. With `stamps` they are conditions like `where`, and each start
        row is paired with the next end row of its group.
    where : dict, default None
        ``{column: value}`` or ``{column: [values]}``. Only rows that match every entry are read.
    sheet : str, int or list, default None
        The sheet of a workbook, by name or position. The sheets of a list are pooled, and ``"*"``
        pools the visible ones.
    unit : str, default None
        The unit of plain numbers: ``"s"``, ``"ms"``, ``"min"``, ``"h"``, ``"d"``, ``"ds"``,
        ``"cs"``, ``"us"``, ``"ns"``, ``"cmin"``, ``"tmu"`` or ``"dmh"``. By default they are
        seconds, and a file that states another unit is refused.
    exclude : dict, default None
        Conditions written like `where`. Rows that match any entry are left out.
    stamps : str, int or list, default None
        A column with one timestamp in each row, or a list of a date column and a clock column. The
        times are the gaps between successive timestamps.
    by : str, int or list, default None
        The columns that group the rows of timestamps, such as the picker. Gaps are taken within
        each group, and a start and an end should not overlap others of their group.
    merge_ties : bool, default False
        Whether the rows of a group that share a timestamp count as one pick.
    elements : {"rows", "columns"}, default None
        Add up the work elements of a time study. With ``"rows"``, each column is a pick and its
        rows are the elements. With ``"columns"``, each row is a pick. `column` then defaults to
        ``"*"``.
    longest : float, default None
        The longest pick, in seconds. Longer times are taken for breaks and are left out.
    skip_invalid : bool, default False
        Whether rows with a negative or unreadable time are left out. Otherwise they are an error.
    decimal : {".", ","}, default None
        The decimal mark. It is detected by default.
    delimiter : str, default None
        The character between the cells of a text file. It is detected by default.
    dayfirst : bool, default None
        Whether the day comes before the month in dates such as 01/02/2031. It is detected by
        default.
    encoding : str, default None
        The encoding of a text file. It is detected by default.
    progress : bool or callable, default False
        True shows a progress bar during a long read. A function is called with (done, total).

    Returns
    -------
    Reading
        The pick times in seconds, the counts of the rows that gave none, and any warnings.
    """
    # The readers are a third of the package, so they are imported only when a file is read.
    from .choice.subject import PICK_TIMES
    from .pooling import Pool

    span, events = span_or_events(start, end, stamps)
    columns, groups = names(column, "column"), names(by, "by")
    stamp_columns = timestamp_names(stamps, "stamps")
    if elements is not None and not (columns or span or stamp_columns):
        columns = [ALL]
    table = TableOptions(
        PICK_TIMES,
        columns=list(chain(columns, *span, stamp_columns, groups, *events)),
        where=conditions(where, "where"),
        exclude=conditions(exclude, "exclude"),
        sheets=names(sheet, "sheet"),
        decimal=decimal,
        delimiter=delimiter,
        encoding=encoding,
        labels=wanted_texts(*events),
        stamped=bool(stamp_columns),
    )
    request = Request(
        columns=columns,
        span=span,
        stamps=stamp_columns,
        by=groups,
        events=events,
        unit=unit_seconds(unit),
        longest=None if longest is None else checks.positive(longest, "longest"),
        skip_invalid=skip_invalid,
        dayfirst=dayfirst,
        elements=elements,
        merge_ties=merge_ties,
        table=table,
    )
    sources = sources_of(path)
    pool = Pool(request)
    try:
        with reporter(progress, TOTAL, "reading", _QUIET_SECONDS) as report:
            for position, source in enumerate(sources):
                name = ""
                if len(sources) > 1:
                    name = name_of(source) or f"source {position + 1}"
                pool.add(source, name, Meter(report).part(position, len(sources)))
        return pool.reading()
    except MemoryError:
        raise InputError(
            "there is not enough memory to read this", remedy="export fewer rows or columns"
        ) from None
