"""What the collections of series and of events share: ids, indexing and the pandas column."""

from sk_hippo._collections._base import Collection
from sk_hippo._collections._column import Cell, CellDtype, Column

__all__ = ["Cell", "CellDtype", "Collection", "Column"]
