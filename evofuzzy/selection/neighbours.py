"""Compiled nearest-neighbour distances and counts under the maximum norm.

Points are cut into strips by their rank on one axis, and sorted within each strip on a second.
Eight points that follow each other in a strip lie close together, so they share one short list of
candidates, and are compared with each candidate at once.

`points` is (axes, padded rows) in that order: the strip axis, the sorted axis, and perhaps a third.
`edges` is (2, strips): each strip's smallest and largest value on the strip axis.
"""

import numpy as np

from evofuzzy.arrays import Floats, Integers
from evofuzzy.compiling import kernel
from evofuzzy.lanes import below, filled, larger, largest, load, magnitude, smaller, store

GROUP = 8


@kernel
def arrange(
    columns: Floats, across: Integers, along: Integers, size: int
) -> tuple[Floats, Floats, Integers]:
    """`points`, `edges` and each point's row, given the rows' order on the first two axes.

    The strips' `size` is a multiple of GROUP. The last point is repeated to fill its group.
    """
    axes, rows = columns.shape
    strips = (rows + size - 1) // size
    edges = np.empty((2, strips))
    strip_of = np.empty(rows, np.intp)
    free = np.empty(strips, np.intp)
    for strip in range(strips):
        first, end = strip * size, min((strip + 1) * size, rows)
        free[strip] = first
        edges[0, strip], edges[1, strip] = columns[0, across[first]], columns[0, across[end - 1]]
        for rank in range(first, end):
            strip_of[across[rank]] = strip
    row_at = np.empty((rows + GROUP - 1) // GROUP * GROUP, np.intp)
    for row in along:
        row_at[free[strip_of[row]]] = row
        free[strip_of[row]] += 1
    for at in range(rows, len(row_at)):
        row_at[at] = row_at[rows - 1]
    points = np.empty((axes, len(row_at)))
    for axis in range(axes):
        for at in range(len(row_at)):
            points[axis, at] = columns[axis, row_at[at]]
    return points, edges, row_at


@kernel
def _first_from(values: Floats, first: int, end: int, limit: float) -> int:
    """The first index in [first, end) whose value is at least `limit`, found without branching."""
    length = end - first
    while length > 1:
        half = length // 2
        first += half * (values[np.uintp(first + half - 1)] < limit)
        length -= half
    return first + (values[np.uintp(first)] < limit)


@kernel
def kth_distances(points: Floats, edges: Floats, rows: int, size: int, k: int) -> Floats:
    """Each point's distance to its k-th nearest neighbour."""
    axes, padded = points.shape
    along, third = points[1], (axes - 1) * padded
    radii = np.empty(padded)
    nearest = np.empty(k * GROUP)  # the k distances below the radius, the first being the own 0
    for group in range(0, padded, GROUP):
        a, b = load(points, group, GROUP), load(points, padded + group, GROUP)
        c = load(points, third + group, GROUP)
        low, high = along[group], along[group + GROUP - 1]
        nearest[:] = np.inf
        radius = filled(np.inf, GROUP)
        for way in (1, -1):
            strip = group // size - (way < 0)
            while 0 <= strip < edges.shape[1]:
                # Only the points whose radius reaches this strip decide how far to look along it.
                gap = larger(edges[0, strip] - a, a - edges[1, strip])
                reaching = below(gap, radius)
                if largest(reaching) == 0.0:
                    break
                first, end = strip * size, min((strip + 1) * size, rows)
                middle = _first_from(along, first, end, low)
                for step in (1, -1):
                    at = middle - (step < 0)
                    while first <= at < end:
                        apart = along[at] - high if step > 0 else low - along[at]
                        if apart >= largest(smaller(radius, 1e300) * reaching):
                            break
                        for _ in range(min(4, end - at if step > 0 else at - first + 1)):
                            index = np.uintp(at)
                            distance = larger(
                                larger(
                                    magnitude(a - points[0, index]), magnitude(b - along[index])
                                ),
                                magnitude(c - points[axes - 1, index]),
                            )
                            for slot in range(0, k * GROUP, GROUP):
                                held = load(nearest, slot, GROUP)
                                store(nearest, slot, smaller(held, distance))
                                distance = larger(held, distance)
                            radius = smaller(radius, distance)
                            at += step
                strip += way
        store(radii, group, radius)
    return radii


@kernel
def counts_in_plane(points: Floats, edges: Floats, rows: int, size: int, radii: Floats) -> Floats:
    """How many points lie strictly within each one's radius on the first two axes, itself too."""
    padded = points.shape[1]
    along = points[1]
    counts = np.empty(padded)
    for group in range(0, padded, GROUP):
        a, b = load(points, group, GROUP), load(points, padded + group, GROUP)
        radius = load(radii, group, GROUP)
        count = filled(0.0, GROUP)
        for way in (1, -1):
            strip = group // size - (way < 0)
            while 0 <= strip < edges.shape[1]:
                gap = larger(edges[0, strip] - a, a - edges[1, strip])
                reach = largest(below(gap, radius) * radius)
                if reach == 0.0:
                    break
                # The margin covers rounding in the limits; the test in the loop is exact.
                low, high = along[group], along[group + GROUP - 1]
                reach += 1e-15 * (reach + abs(low) + abs(high))
                first, end = strip * size, min((strip + 1) * size, rows)
                start = _first_from(along, first, end, low - reach)
                for at in range(start, _first_from(along, first, end, high + reach)):
                    index = np.uintp(at)
                    distance = larger(magnitude(a - points[0, index]), magnitude(b - along[index]))
                    count = count + below(distance, radius)
                strip += way
        store(counts, group, count)
    return counts


@kernel
def counts_on_line(values: Floats, order: Integers, radii: Floats) -> Integers:
    """How many values lie strictly within each row's radius, its own too, in sorted order."""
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
    counts = np.empty(rows, np.intp)
    for rank in range(rows):
        none_outside = line[rank] - line[outside[rank]] < reach[rank]
        counts[rank] = np.intp(inside[rank]) - np.intp(outside[rank]) + none_outside
    return counts
