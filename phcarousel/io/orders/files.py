"""`read_orders` and `read_layout`."""

from ... import checks
from ...display import Progress, reporter
from ...errors import InputError, warn
from ...orders.history import OrderHistory
from ...orders.places import COLUMNS, MAX_CAROUSELS, Layout
from ...tables.meter import TOTAL, Meter
from ...tables.query import (
    Conditions,
    Name,
    Names,
    Subject,
    TableOptions,
    conditions,
    names,
    one_name,
)
from ...tables.source import Sources, sources_of

# Seconds that a read may take before its progress bar appears.
_QUIET_SECONDS = 0.5


@checks.keywords()
def read_orders(
    path: Sources,
    order: Name = "order",
    item: Name = "sku",
    time: Name | None = None,
    *,
    where: Conditions | None = None,
    sheet: Names | None = None,
    fill_down: bool = False,
    skip_invalid: bool = False,
    delimiter: str | None = None,
    dayfirst: bool | None = None,
    encoding: str | None = None,
    progress: Progress = False,
) -> OrderHistory:
    """Read order lines, one a row, from any source that `read_times` takes.

    What was left out, repeats of an item within an order, and items that differ only in letter
    case are reported as a `CarouselWarning`, and in the history's `notes`.

    Parameters
    ----------
    path
        A file name, an open file, ``"-"`` or a DataFrame. A list of them is pooled.
    order, item
        The columns of the identifiers: a name, or a position counted from 1. They are read as text.
    time
        A column of dates, date-times or numbers. Orders then come by their earliest one, and
        otherwise as their first rows do.
    fill_down
        Take an empty cell of `order` for the one above it.
    skip_invalid
        Leave out rows without an order, an item or a readable time instead of raising.
    where, sheet, delimiter, dayfirst, encoding, progress
        As in `read_sample`, but a text in `where` matches only that text.

    Examples
    --------
    >>> import io
    >>> list(read_orders(io.StringIO("order,sku\\n1,007\\n2,7\\n1,bolt\\n")))
    [('007', 'bolt'), ('7',)]
    """
    # Those who only solve need not load the readers.
    from .identifiers import tables_of
    from .lines import Collector, Columns

    if order is None or item is None:
        raise InputError("name the columns of the order and of the item, as in order='invoice'")
    if dayfirst is not None and time is None:
        raise InputError(
            "dayfirst is about the dates in time; give time= (--time), or leave it out"
        )
    asked = Columns(
        str(one_name(order, "order")),
        str(one_name(item, "item")),
        one_name(time, "time"),
        fill_down,
        skip_invalid,
        dayfirst,
    )
    options = TableOptions(
        Subject("order lines"),
        columns=[asked.order, asked.item, *names(time, "time")],
        where=conditions(where, "where"),
        sheets=names(sheet, "sheet"),
        delimiter=delimiter,
        encoding=encoding,
    )
    sources, collector = sources_of(path), Collector(asked, options)
    with reporter(progress, TOTAL, "reading", _QUIET_SECONDS) as report:
        for place, found in enumerate(tables_of(sources, options, collector.notes)):
            meter = Meter(report).part(min(place, len(sources) - 1), len(sources))
            try:
                collector.add(found.table, found.prefix, meter)
            except InputError as error:
                raise found.located(error) from None
    history = collector.history()
    for note in history.notes:
        warn(note)
    return history


@checks.keywords()
def read_layout(
    path: Sources,
    carriers: int,
    carousels: int | None = None,
    *,
    item: Name = COLUMNS[0],
    carousel: Name = COLUMNS[1],
    carrier: Name = COLUMNS[2],
    sheet: Names | None = None,
    delimiter: str | None = None,
    encoding: str | None = None,
) -> Layout:
    """Read a layout that `Layout.to_csv` wrote, or any table with its three columns.

    Parameters
    ----------
    path, sheet, delimiter, encoding
        As in `read_orders`.
    carriers
        The carriers of each carousel, which a file does not tell.
    carousels
        By default the highest number in the file.
    item, carousel, carrier
        The columns. An apostrophe before an item marks it as text and is dropped, and a row with no
        item is an empty place.
    """
    from .layout_rows import read_places

    columns = [str(one_name(name, "a column")) for name in (item, carousel, carrier)]
    options = TableOptions(
        Subject("places"),
        columns=columns,
        sheets=names(sheet, "sheet"),
        delimiter=delimiter,
        encoding=encoding,
    )
    places, highest = read_places(sources_of(path), options)
    return Layout(places, min(highest, MAX_CAROUSELS) if carousels is None else carousels, carriers)
