"""The public functions that read order lines and layouts: `read_orders` and `read_layout`."""

from __future__ import annotations

from ... import checks
from ...display import Progress, reporter
from ...errors import InputError
from ...messages import collects_messages
from ...orders.history import SEQUENCES, OrderHistory, SequenceRule
from ...orders.places import COLUMNS, Layout
from ...orders.sizes import MAX_CAROUSELS
from ...tables.progress import TOTAL, Meter
from ...tables.query import (
    Conditions,
    Name,
    Names,
    Subject,
    TableOptions,
    conditions,
    names,
    one_name,
    timestamp_names,
)
from ...tables.source import Sources, sources_of

# The progress bar appears only once a read has taken this many seconds.
_QUIET_SECONDS = 0.5


@checks.keywords()
@collects_messages
def read_orders(
    path: Sources,
    order: Names = "order",
    item: Name = "sku",
    time: Names | None = None,
    *,
    quantity: Name | None = None,
    sequence: SequenceRule = "auto",
    where: Conditions | None = None,
    exclude: Conditions | None = None,
    sheet: Names | None = None,
    fill_down: bool = False,
    skip_invalid: bool = False,
    decimal: str | None = None,
    delimiter: str | None = None,
    dayfirst: bool | None = None,
    encoding: str | None = None,
    progress: Progress = False,
) -> OrderHistory:
    """Read an order history from a table with one order line in each row.

    The history's `messages` report the rows that were left out, anything unusual in the file, and
    signs that the wrong columns were read. The last put the history, and any plan, in doubt.

    Parameters
    ----------
    path : str, os.PathLike, file object, pandas.DataFrame or a list of these
        The source, in any format that `read_times` takes. Several sources are pooled.
    order : str, int or list, default "order"
        The column of the order identifiers, by its name or its position counted from 1. A list
        names several columns that together identify an order. Identifiers are read as text.
    item : str or int, default "sku"
        The column of the item identifiers.
    time : str, int or list, default None
        A column of dates, date-times or numbers, or a list of a date column and a clock column. The
        orders are sorted by their earliest time.
    quantity : str or int, default None
        A column of quantities. Lines with a zero quantity are left out. So are those with the less
        common sign, which are taken for returns.
    sequence : {"auto", "file", "order"}, default "auto"
        How to sort orders with equal times, or all orders without `time`. ``"file"`` sorts them by
        their first rows, and ``"order"`` by their order numbers. ``"auto"`` uses the order numbers
        if the rows seem to be sorted by something else, such as the item.
    where : dict, default None
        ``{column: value}`` or ``{column: [values]}``. Only rows that match every entry are read. A
        text matches only that text, so "01" does not match 1.
    exclude : dict, default None
        Conditions written like `where`. Rows that match any entry are left out.
    sheet : str, int or list, default None
        The sheet of a workbook, by name or position. A list or ``"*"`` pools sheets.
    fill_down : bool, default False
        Whether an empty cell of `order` continues the order above it.
    skip_invalid : bool, default False
        Whether rows without an order, an item or a readable time are left out. Otherwise they are
        an error.
    decimal : {".", ","}, default None
        The decimal mark of the quantities. It is detected by default.
    delimiter : str, default None
        The character between the cells of a text file. It is detected by default.
    dayfirst : bool, default None
        Whether the day comes before the month in the dates of `time`. It is detected by default.
    encoding : str, default None
        The encoding of a text file. It is detected by default.
    progress : bool or callable, default False
        True shows a progress bar during a long read. A function is called with (done, total).

    Returns
    -------
    OrderHistory
        The orders in sequence, each with its items.

    See Also
    --------
    plan : Compares designs of a pod on an order history.
    simulate_batches : Simulates one design on an order history.
    read_layout : Reads where the items are stored.

    Examples
    --------
    >>> import io
    >>> import phcarousel as pc
    >>> list(pc.read_orders(io.StringIO("order,sku\\n1,007\\n2,7\\n1,bolt\\n")))
    [('007', 'bolt'), ('7',)]
    """
    # The readers are large, so they are imported only when a file is read.
    from .identifiers import open_all_tables
    from .lines import Collector
    from .named_columns import Request

    if order is None or item is None:
        raise InputError("name the columns of the order and of the item, as in order='invoice'")
    if dayfirst is not None and time is None:
        raise InputError(
            "dayfirst applies to the dates of a time column, but none was named",
            remedy="give time= (--time), or leave it out",
        )
    if decimal is not None and quantity is None:
        raise InputError(
            "decimal applies to quantities", remedy="give quantity= (--quantity), or leave it out"
        )
    checks.choice(sequence, "sequence", SEQUENCES)
    columns = {
        "order": list(dict.fromkeys(names(order, "order"))),
        "item": names(one_name(item, "item"), "item"),
        "time": timestamp_names(time, "time"),
        "quantity": names(one_name(quantity, "quantity"), "quantity"),
    }
    columns = {option: option_names for option, option_names in columns.items() if option_names}
    options = TableOptions(
        Subject("order lines"),
        columns=[name for option_names in columns.values() for name in option_names],
        where=conditions(where, "where"),
        exclude=conditions(exclude, "exclude"),
        sheets=names(sheet, "sheet"),
        decimal=decimal,
        delimiter=delimiter,
        encoding=encoding,
    )
    collector = Collector(Request(columns, fill_down, skip_invalid, dayfirst, sequence, options))
    sources = sources_of(path)
    with reporter(progress, TOTAL, "reading", _QUIET_SECONDS) as report:
        for position, located in enumerate(open_all_tables(sources, options)):
            meter = Meter(report).part(min(position, len(sources) - 1), len(sources))
            try:
                collector.add(located.table, located.prefix, meter)
            except InputError as error:
                raise located.prefix_error(error) from None
    return collector.history()


@checks.keywords()
@collects_messages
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
    path : str, os.PathLike, file object, pandas.DataFrame or a list of these
        The source, in any format that `read_times` takes. Several sources are pooled.
    carriers : int
        The number of carriers of each carousel, which the file does not state.
    carousels : int, default None
        The number of carousels. By default it is the highest carousel number in the file.
    item : str or int, default "item"
        The column of the items, by its name or its position counted from 1. An apostrophe before an
        item marks it as text and is dropped. A row with no item is an empty place.
    carousel : str or int, default "carousel"
        The column of the carousel numbers, which count from 1.
    carrier : str or int, default "carrier"
        The column of the carrier numbers, which count from 1.
    sheet : str, int or list, default None
        The sheet of a workbook, by name or position. A list or ``"*"`` pools sheets.
    delimiter : str, default None
        The character between the cells of a text file. It is detected by default.
    encoding : str, default None
        The encoding of a text file. It is detected by default.

    Returns
    -------
    Layout
        The carousel and the carrier of each item.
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
    if carousels is None:
        carousels = min(highest, MAX_CAROUSELS)
    return Layout(places, carousels, carriers)
