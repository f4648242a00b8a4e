"""The order of a table's rows on its key, found in Arrow, where small tables cost little."""

from collections.abc import Sequence

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.compute as pc

from creditstress.arrays import IntArray


def _cells(values: pd.Series) -> pa.Array:
    cells = pa.array(values, from_pandas=True)
    return cells.combine_chunks() if isinstance(cells, pa.ChunkedArray) else cells


def _ranks(cells: pa.Array) -> np.ndarray:
    """Small whole numbers that sort as the cells do, with missing ones last."""
    coded = cells.dictionary_encode()
    count = len(coded.dictionary)
    ranks = np.append(pc.rank(coded.dictionary, tiebreaker="min"), count + 1).astype(
        np.min_scalar_type(count + 1)
    )
    places = coded.indices.cast(pa.int64()).fill_null(count) if coded.null_count else coded.indices
    return ranks[places.to_numpy()]


def is_ascending(key: Sequence[pd.Series]) -> bool:
    """Whether each row's key is above the last one's: much quicker to see than to sort.

    A key with a missing value is never taken to be in order.
    """
    tied = np.ones(max(len(key[0]) - 1, 0), bool)
    for values in key if len(tied) else ():
        cells = _cells(values)
        if cells.null_count:
            return False
        if pa.types.is_dictionary(cells.type):
            cells = pa.array(_ranks(cells))
        differ = np.flatnonzero(tied & np.asarray(pc.not_equal(cells[1:], cells[:-1])))
        if not np.all(np.asarray(pc.less(cells.take(differ), cells.take(differ + 1)))):
            return False
        tied[differ] = False
    return not tied.any()


def sorting(key: Sequence[pd.Series]) -> IntArray:
    """The positions that put the rows in the order of their key. Ties keep their own."""
    return np.lexsort([_ranks(_cells(values)) for values in reversed(key)])
