"""A column of labels that Parquet stores as a dictionary, read without spelling out each row's text."""

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from densfc_cli.core.arrays import IntArray, run_edges
from densfc_cli.io.arrow import Column, integers, is_text, to_arrow


def dictionary_categories(column: Column) -> tuple[list[str], IntArray] | None:
    """As `categories`. None unless the chunked column is a dictionary of text, with rows and without nulls."""
    if not pa.types.is_dictionary(column.type) or column.null_count or len(column) == 0:
        return None
    if not all(is_text(chunk.dictionary) and chunk.dictionary.null_count == 0 for chunk in column.chunks):
        return None
    code_of: dict[str, int] = {}
    codes = []
    for chunk in filter(len, column.chunks):
        if len(chunk.dictionary) == 1:
            codes.append(np.full(len(chunk), code_of.setdefault(chunk.dictionary[0].as_py(), len(code_of))))
            continue
        # A dictionary may list the labels of other batches too, and in any order.
        indices = integers(chunk.indices)
        used = pc.unique(to_arrow(indices[run_edges(indices)[:-1]]))
        code_by_index = np.zeros(len(chunk.dictionary), np.int64)
        labels = chunk.dictionary.take(used).to_pylist()
        code_by_index[integers(used)] = [code_of.setdefault(label, len(code_of)) for label in labels]
        codes.append(code_by_index[indices])
    return list(code_of), codes[0] if len(codes) == 1 else np.concatenate(codes)
