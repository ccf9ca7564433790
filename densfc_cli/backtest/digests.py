"""A short digest of each year of a history, made in a few passes over all its arrays at once.

It is a multilinear hash (Carter and Wegman 1979): the sum, modulo 2^64, of each number's bits times a key for its
place. That tells any accidental change, and is no defence against a deliberate one.
"""

import base64
import zlib
from functools import lru_cache

import numpy as np
from numpy.typing import NDArray

from densfc_cli.core.arrays import DateArray, FloatArray, IntArray
from densfc_cli.models.history import History

Words = NDArray[np.uint64]

DIGEST_LETTERS = 8  # of base 64

_DIGEST_BYTES = 6
NAN_CODE = -1e300  # NaN has many bit patterns
_ODD = np.uint64(0x9E3779B97F4A7C15)  # 2^64 over the golden ratio
_HALF_WORD = np.uint64(32)


def yearly_digests(history: History, steps: int, inputs: tuple[str, ...]) -> tuple[int, str, str]:
    """Of the first steps: their first year, and two runs of digests, each with one for every year up to their last.

    The first run is of the dates and the values. The second is also of the bars, and of the arrays named in `inputs`.
    """
    if steps == 0:
        return 0, "", ""
    dates = history.dates[:steps]
    first_year = dates[0].item().year
    edges = dates.searchsorted(_new_years(first_year, dates[-1].item().year + 1))
    arrays = history.arrays()
    rows = {"dates": dates.view(np.int64), "values": history.values[:steps]}
    for name in filter(arrays.__contains__, inputs):
        values = arrays[name][:steps]
        rows |= {name: values} if values.ndim == 1 else {f"{name}.{place}": row for place, row in enumerate(values.T)}
    names = list(rows)
    sums = _hashes(np.array(list(rows.values()), float), edges)
    if len(history.bar_returns) and (bar_edges := history.bar_edges[edges])[-1]:
        names += ["bar_edges", "bar_returns"]
        of_edges = _hashes(history.bar_edges[None, 1 : steps + 1].astype(float), edges)
        sums = np.vstack((sums, of_edges, _hashes(history.bar_returns[None, : bar_edges[-1]].copy(), bar_edges)))
    # Or else a change of one array could make up for that of another.
    sums = mixed(sums + _salts(tuple(names)))
    return first_year, _spelled(sums[0] + sums[1]), _spelled(sums.sum(axis=0))


def mixed(words: Words) -> Words:
    """One to one, and such that each bit of a word bears on many."""
    words = (words ^ (words >> _HALF_WORD)) * _ODD
    return words ^ (words >> np.uint64(29))


def _hashes(numbers: FloatArray, edges: IntArray) -> Words:
    """[array, period], from `numbers` [array, place], which it overwrites."""
    np.copyto(numbers, NAN_CODE, where=np.isnan(numbers))
    words = numbers.view(np.uint64)
    # A product's low bits feel only the low bits of its factors, and a sign or an exponent lies in the highest.
    words ^= words >> _HALF_WORD
    places = words.shape[1]
    words *= _keys(1 << places.bit_length())[:places]
    is_filled = edges[:-1] < edges[1:]
    if is_filled.all():
        return np.add.reduceat(words, edges[:-1], axis=1)
    sums = np.zeros((len(words), len(is_filled)), np.uint64)
    sums[:, is_filled] = np.add.reduceat(words, edges[:-1][is_filled], axis=1)
    return sums


@lru_cache(16)
def _new_years(first: int, last: int) -> DateArray:
    return np.array([f"{year:04}" for year in range(first, last + 1)], "M8[D]")


@lru_cache(4)
def _keys(count: int) -> Words:
    return mixed(mixed(np.arange(1, count + 1, dtype=np.uint64))) | np.uint64(1)


@lru_cache(16)
def _salts(names: tuple[str, ...]) -> Words:
    return mixed(np.array([[zlib.crc32(name.encode())] for name in names], np.uint64))


def _spelled(digests: Words) -> str:
    low_bytes = digests.astype("<u8").view(np.uint8).reshape(-1, 8)[:, :_DIGEST_BYTES]
    return base64.b64encode(low_bytes.tobytes()).decode()
