"""Compiled nearest-neighbour distances under the maximum norm.

Points are cut into strips by their rank on one axis, and sorted within each strip on a second.
Eight points that follow each other in a strip lie close together, so they share one short list of
candidates, and are compared with each candidate at once.

In three dimensions each strip is cut again, into `cuts` rods by rank on the third axis, so that the
list does not grow with the rows. In two, a strip is one rod.

`points` is (axes, padded rows) in that order: the strip axis, the sorted axis, and perhaps a third.
`edges` is (4, rods): the smallest and largest value of a rod's strip on the strip axis, and of the rod
on the third axis.
"""

from typing import Any

import numpy as np

from evofuzzy.arrays import Floats, Integers
from evofuzzy.compiling import kernel
from evofuzzy.lanes import below, item, larger, largest, load, magnitude, smaller, store

GROUP = 8


@kernel
def arrange(
    columns: Floats, across: Integers, along: Integers, third: Integers, size: int, cuts: int
) -> tuple[Floats, Floats, Integers]:
    """`points`, `edges` and each point's row, given the rows' order on each axis.

    The rods' `size` is a multiple of GROUP. The last point is repeated to fill its group.
    """
    axes, rows = columns.shape
    rods = (rows + size - 1) // size
    edges, rod_of = np.empty((4, rods)), np.empty(rows, np.int32)
    edges[2], edges[3] = -np.inf, np.inf
    for rod in range(0, rods, cuts):
        first, end = rod * size, min((rod + cuts) * size, rows)
        edges[0, rod : rod + cuts] = columns[0, across[first]]
        edges[1, rod : rod + cuts] = columns[0, across[end - 1]]
        for rank in range(first, end):
            rod_of[across[rank]] = rod
    if cuts > 1:
        filling, held = np.arange(rods), np.zeros(rods, np.intp)
        for row in third:
            strip = rod_of[row]
            rod = rod_of[row] = filling[strip]
            if not held[rod]:
                edges[2, rod] = columns[2, row]
            edges[3, rod] = columns[2, row]
            held[rod] += 1
            filling[strip] += held[rod] == size
    free = np.arange(rods) * size
    row_at = np.empty((rows + GROUP - 1) // GROUP * GROUP, np.intp)
    for row in along:
        row_at[free[rod_of[row]]] = row
        free[rod_of[row]] += 1
    for at in range(rows, len(row_at)):
        row_at[at] = row_at[rows - 1]
    points = np.empty((axes, len(row_at)))
    for axis in range(axes):
        for at in range(len(row_at)):
            points[axis, at] = columns[axis, row_at[at]]
    return points, edges, row_at


@kernel
def _first_from(values: Floats, first: int, end: int, limit: float) -> int:
    """The first offset in [first, end) whose value is at least `limit`, found without branching."""
    length = end - first
    while length > 1:
        half = length // 2
        first += half * (item(values, first + half - 1) < limit)
        length -= half
    return first + (item(values, first) < limit)


@kernel
def _scan(points: Floats, group: int, first: int, end: int, reaching: Any, nearest: Floats) -> None:
    """Offer a group the points of one rod, outward from its own place along it.

    `nearest` holds each point's k + 1 least distances so far, the first being the own 0. Only the
    points that are `reaching` the rod decide how far to look.
    """
    padded = points.shape[1]
    third, last = (points.shape[0] - 1) * padded, len(nearest) - GROUP
    a, b = load(points, group, GROUP), load(points, padded + group, GROUP)
    c, radius = load(points, third + group, GROUP), load(nearest, last, GROUP)
    low, high = item(points, padded + group), item(points, padded + group + GROUP - 1)
    middle = _first_from(points, padded + first, padded + end, low) - padded
    for step in (1, -1):
        at = middle - (step < 0)
        while first <= at < end:
            apart = (
                item(points, padded + at) - high if step > 0 else low - item(points, padded + at)
            )
            if apart >= largest(smaller(radius, 1e300) * reaching):
                break
            for _ in range(min(4, end - at if step > 0 else at - first + 1)):
                flat = larger(
                    magnitude(a - item(points, at)), magnitude(b - item(points, padded + at))
                )
                distance = larger(flat, magnitude(c - item(points, third + at)))
                for slot in range(0, last, GROUP):
                    held = load(nearest, slot, GROUP)
                    store(nearest, slot, smaller(held, distance))
                    distance = larger(held, distance)
                radius = smaller(radius, distance)
                at += step
    store(nearest, last, radius)


@kernel
def kth_distances(points: Floats, edges: Floats, rows: int, size: int, cuts: int, k: int) -> Floats:
    """Each point's distance to its k-th nearest neighbour."""
    axes, padded = points.shape
    radii, nearest, rods = np.empty(padded), np.empty((k + 1) * GROUP), edges.shape[1]
    for group in range(0, padded, GROUP):
        a, c = load(points, group, GROUP), load(points, (axes - 1) * padded + group, GROUP)
        nearest[:] = np.inf
        own, place = divmod(group // size, cuts)
        for way in (1, -1):
            strip = (own - (way < 0)) * cuts
            while 0 <= strip < rods:
                outside = larger(item(edges, strip) - a, a - item(edges, rods + strip))
                if largest(below(outside, load(nearest, k * GROUP, GROUP))) == 0.0:
                    break
                last = min(strip + cuts, rods) - 1
                for turn in (1, -1):
                    rod = min(strip + place, last) - (turn < 0)
                    while strip <= rod <= last:
                        above = larger(outside, item(edges, 2 * rods + rod) - c)
                        under = larger(outside, c - item(edges, 3 * rods + rod))
                        radius = load(nearest, k * GROUP, GROUP)
                        if largest(below(above if turn > 0 else under, radius)) == 0.0:
                            break
                        reaching = below(larger(above, under), radius)
                        if largest(reaching) != 0.0:
                            end = min((rod + 1) * size, rows)
                            _scan(points, group, rod * size, end, reaching, nearest)
                        rod += turn
                strip += way * cuts
        store(radii, group, load(nearest, k * GROUP, GROUP))
    return radii
