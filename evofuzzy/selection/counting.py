"""Compiled counts of the points within each row's radius, on one axis and on two.

A row's `spans` are its own rank on an axis, the first rank that is strictly within its radius, and the
rank after the last.
"""

from typing import Any

import numpy as np
from numba import types
from numba.extending import intrinsic

from evofuzzy.arrays import Floats, Integers
from evofuzzy.compiling import kernel

# Ranks are bits in words of 64, and the words are in pages of 64.
_BITS = np.uintp(6)
_LAST = np.uintp(63)


@intrinsic
def _ones(_: Any, word: Any) -> Any:
    return types.intp(types.uint64), lambda _, builder, __, values: builder.ctpop(values[0])


@kernel
def spans_on_line(values: Floats, order: Integers, radii: Floats) -> Integers:
    """(rows, 3), from each row's value and radius, and the rows' `order` by value."""
    rows = len(values)
    line, reach = np.empty(rows), np.empty(rows)
    for rank in range(rows):
        line[rank], reach[rank] = values[order[rank]], radii[order[rank]]
    # All rows bisect in step, which keeps the CPU from waiting on any one row's next comparison.
    outside, inside = np.zeros(rows, np.uintp), np.zeros(rows, np.uintp)
    length = rows
    while length > 1:
        half = np.uintp(length // 2)
        for rank in range(rows):
            here, radius = line[rank], reach[rank]
            left, right = outside[rank], inside[rank]
            outside[rank] = left + half * np.uintp(here - line[left + half] >= radius)
            inside[rank] = right + half * np.uintp(line[right + half] - here < radius)
        length -= length // 2
    spans = np.empty((rows, 3), np.uint32)
    for rank in range(rows):
        first = np.intp(outside[rank]) + (line[rank] - line[outside[rank]] >= reach[rank])
        row = np.uintp(order[rank])
        spans[row, 0], spans[row, 1] = rank, first
        spans[row, 2] = max(np.intp(inside[rank]) + 1, first)
    return spans


@kernel
def counts_in_plane(order: Integers, swept: Integers, other: Integers) -> Integers:
    """How many rows lie within both of each row's spans. `order` is that of the `swept` axis.

    The rows join a set in that order. A count is how many of the set lie in the other span as the
    swept span ends, less how many did as it began.
    """
    rows = len(order)
    # The spans' ends, sorted by rank. Each is twice its row, plus 1 if it closes the span.
    places, ends = np.zeros(rows + 2, np.uint32), np.empty(2 * rows, np.uint32)
    for row in range(rows):
        places[np.uintp(swept[row, 1] + 1)] += 1
        places[np.uintp(swept[row, 2] + 1)] += 1
    for rank in range(rows + 1):
        places[rank + 1] += places[rank]
    for row in range(rows):
        for side in range(2):
            ends[places[swept[row, 1 + side]]] = 2 * row + side
            places[swept[row, 1 + side]] += 1

    pages = rows // 4096 + 1
    words, counts = np.zeros(64 * pages, np.uint64), np.zeros(rows, np.int32)
    before_word, before_page = np.zeros((pages, 64), np.int16), np.zeros(pages, np.int32)
    steps = np.zeros(128, np.int16)
    steps[64:] = 1

    def below(rank: Any) -> Any:
        word = np.uintp(rank) >> _BITS
        within = _ones(words[word] & ((np.uint64(1) << (np.uintp(rank) & _LAST)) - np.uint64(1)))
        return before_page[word >> _BITS] + before_word[word >> _BITS, word & _LAST] + within

    done = 0
    for rank in range(rows + 1):
        for end in range(done, places[rank]):
            code = np.intp(ends[np.uintp(end)])
            owner, sign = np.uintp(code >> 1), 2 * (code & 1) - 1
            counts[owner] += sign * (below(other[owner, 2]) - below(other[owner, 1]))
        done = places[rank]
        if rank < rows:
            joining = np.uintp(other[np.uintp(order[rank]), 0])
            word = joining >> _BITS
            words[word] |= np.uint64(1) << (joining & _LAST)
            page, shift = word >> _BITS, _LAST - (word & _LAST)
            for later in range(64):
                before_word[page, np.uintp(later)] += steps[np.uintp(later) + shift]
            for later in range(np.intp(page) + 1, pages):
                before_page[np.uintp(later)] += 1
    return counts
