"""Advising the columns of the order and the item, if their names leave no choice.

Users paste an advised command without checking it, so no advice is better than a wrong one.
"""

import re

from ...checks import Array
from ...errors import Change
from ...tables.structure.table_columns import TableColumns
from ...tables.values.columns import distinct
from ...tables.values.timestamps import holds_dates
from ...tables.values.units import words

_NOUNS = {
    "order": r"ord(?:er|en|ine|re)|auftrag|bestell(?:ung)?|pedido|commande|invoice|fa[ck]?tur[ae]?"
    r"|rechnung|transa[ck](?:tion)?|receipt|ticket|basket|bill|doc(?:umento?)?|beleg|vbeln|mblnr"
    r"|заказ|чек|订单|单号|注文|伝票|주문",
    "item": r"sku|item|prod(?:u[ck]?to?|otto|uit)?|arti[ckg](?:le|el|ulo|olo|o)?|material|matnr"
    r"|part|stock ?code|goods|barang|ean|upc|barcode|товар|артикул|商品|物料|品目|상품",
}
_IDENTIFIER = r"id|no|nr|num(?:ber|mer|ero)?|code|codigo|ref(?:erence)?|号|编号|番号"


def columns_by_name(layout: TableColumns, columns: dict[int, Array], options: list[str]) -> Change:
    """Return the column for each of the `options` "order" and "item", or {} if one is not clear.

    `columns` holds the cells of the first rows, by the index of their column.
    """
    found = {option: _only_column(layout, _NOUNS[option]) for option in options}
    change = {}
    for option, index in found.items():
        if index is None or index not in columns:
            return {}
        cells = distinct(columns[index])[0]
        # Numbers that never recur identify the rows, and texts of several words describe something.
        if len(cells) == columns[index].size or 2 * sum(" " in str(c) for c in cells) > len(cells):
            return {}
        change[option] = layout.reference(index)
    return change


def _only_column(layout: TableColumns, noun: str) -> int | None:
    """Return the column whose whole name is a noun, as "Order" or "Order no", if it has no rival.

    A rival has that noun anywhere in its name, or is named just "Code" or the like, or has no name.
    A column of dates is no rival.
    """
    names = {
        index: " ".join(words(name))
        for index, name in enumerate(layout.names)
        if layout.sample[index] and not holds_dates(layout.sample[index])
    }
    rivals = [
        index
        for index, name in names.items()
        if re.search(noun, name) or re.fullmatch(f"(?:{_IDENTIFIER})?", name)
    ]
    whole_name = f"(?:(?:{_IDENTIFIER}) ?)?(?:{noun})(?:s? ?(?:{_IDENTIFIER}))?"
    if len(rivals) == 1 and re.fullmatch(whole_name, names[rivals[0]]):
        return rivals[0]
    return None
