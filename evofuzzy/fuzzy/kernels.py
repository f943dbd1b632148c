"""Compiled firing, prediction, loss, gradient and Jacobian of Gaussian rules under Nie-Tan.

Rows come packed as (blocks, inputs, BLOCK), so that one block's work stays in the first-level
cache. `sets` has shape (3, rules, premise inputs): centres, upper precisions and lower precisions,
where a precision is 1 / width**2 and zero marks an absent clause. `lines` has shape
(rules, consequent inputs + 1), with the intercept last.

Firings are summed as exponents and shifted by each row's largest, so the strongest rule's upper
firing is 1 however far away the row is. The shift cancels in every output.
"""

import math

import numpy as np

from evofuzzy.arrays import Floats
from evofuzzy.compiling import kernel
from evofuzzy.lanes import exp2, filled, larger, load, multiply_add, sqrt, store, total

BLOCK = 128
# Inputs saturate here, so that no product in a gradient can overflow.
LARGEST_INPUT = 1e50
# A firing 2**-400 of the strongest no longer matters, and smaller ones would slow the CPU down.
_FAINTEST = -400.0
_EXPONENT_SCALE = -0.5 / math.log(2.0)
_WIDE = 16
_NARROW = 8


@kernel
def _aligned(size: int) -> Floats:
    """Zeros that start on a cache line."""
    spare = np.zeros(size + 8)
    skip = (64 - np.int64(spare.ctypes.data) % 64) % 64 // 8
    return spare[skip : skip + size]


@kernel
def pack(X: Floats) -> tuple[Floats, bool]:
    """(rows, inputs) as blocks, padded with zeros, and whether every value was finite."""
    rows, inputs = X.shape
    blocks = (rows + BLOCK - 1) // BLOCK
    packed = _aligned(blocks * inputs * BLOCK).reshape(blocks, inputs, BLOCK)
    finite = True
    for block in range(blocks):
        for row in range(min(BLOCK, rows - block * BLOCK)):
            for column in range(inputs):
                value = X[block * BLOCK + row, column]
                if not abs(value) <= LARGEST_INPUT:
                    finite &= math.isfinite(value)
                    value = math.copysign(LARGEST_INPUT, value)
                packed[block, column, row] = value
    return packed, finite


@kernel
def _fire(
    block: Floats, count: int, sets: Floats, upper: Floats, lower: Floats, sums: Floats
) -> None:
    """Shifted firings of a block's first `count` rows, as (rules, BLOCK), and each row's sum."""
    rules, inputs = sets.shape[1:]
    for at in range(0, count, _WIDE):
        store(sums, at, filled(-np.inf, _WIDE))
    # Without the absent clauses the inner loop has no branch, and its sums stay in registers.
    present = np.empty(inputs, np.uintp)
    for rule in range(rules):
        clauses = 0
        for column in range(inputs):
            present[clauses] = column
            clauses += sets[2, rule, column] != 0.0
        for at in range(0, count, _WIDE):
            wide = narrow = filled(0.0, _WIDE)
            for clause in range(clauses):
                used = present[clause]
                gap = load(block, np.intp(used) * BLOCK + at, _WIDE) - sets[0, rule, used]
                square = gap * gap
                wide = multiply_add(square, sets[1, rule, used], wide)
                narrow = multiply_add(square, sets[2, rule, used], narrow)
            wide = wide * _EXPONENT_SCALE
            store(upper, rule * BLOCK + at, wide)
            store(lower, rule * BLOCK + at, narrow * _EXPONENT_SCALE)
            store(sums, at, larger(load(sums, at, _WIDE), wide))
    for side in (upper, lower):
        for rule in range(rules):
            for at in range(0, count, _WIDE):
                exponent = load(side, rule * BLOCK + at, _WIDE) - load(sums, at, _WIDE)
                store(side, rule * BLOCK + at, exp2(larger(exponent, _FAINTEST)))
    for at in range(0, count, _WIDE):
        both = filled(0.0, _WIDE)
        for here in range(at, rules * BLOCK, BLOCK):
            both = both + (load(upper, here, _WIDE) + load(lower, here, _WIDE))
        store(sums, at, both)


@kernel
def _conclude(block: Floats, count: int, lines: Floats, outputs: Floats) -> None:
    """Each rule's consequent, as (rules, BLOCK). Two rules at a time share each load."""
    rules, inputs = lines.shape[0], lines.shape[1] - 1
    for at in range(0, count, _WIDE):
        for rule in range(0, rules, 2):
            other = min(rule + 1, rules - 1)
            first = filled(lines[rule, inputs], _WIDE)
            second = filled(lines[other, inputs], _WIDE)
            for column in range(inputs):
                x = load(block, column * BLOCK + at, _WIDE)
                first = multiply_add(x, lines[rule, column], first)
                second = multiply_add(x, lines[other, column], second)
            store(outputs, rule * BLOCK + at, first)
            store(outputs, other * BLOCK + at, second)


@kernel
def _forward(
    premises: Floats, consequents: Floats, count: int, sets: Floats, lines: Floats, work: Floats
) -> None:
    """Fill `work`: upper firings, lower firings, consequents, and then firing sums and outputs."""
    upper, lower, outputs, rest = work[0], work[1], work[2], work[3]
    _fire(premises, count, sets, upper, lower, rest)
    _conclude(consequents, count, lines, outputs)
    for at in range(0, count, _WIDE):
        weighted = filled(0.0, _WIDE)
        for rule in range(lines.shape[0]):
            here = rule * BLOCK + at
            firing = load(upper, here, _WIDE) + load(lower, here, _WIDE)
            weighted = multiply_add(firing, load(outputs, here, _WIDE), weighted)
        store(rest, BLOCK + at, weighted / load(rest, at, _WIDE))


@kernel
def _workspace(rules: int) -> Floats:
    size = max(rules, 2) * BLOCK
    return _aligned(4 * size).reshape(4, size)


@kernel
def firings(premises: Floats, rows: int, sets: Floats) -> Floats:
    """Lower and upper firings, (2, rows, rules), scaled so that each row's largest is 1."""
    rules = sets.shape[1]
    work = _workspace(rules)
    result = np.empty((2, rows, rules))
    for block in range(premises.shape[0]):
        count = min(BLOCK, rows - block * BLOCK)
        _fire(premises[block], count, sets, work[0], work[1], work[3])
        for row in range(count):
            for rule in range(rules):
                result[0, block * BLOCK + row, rule] = work[1, rule * BLOCK + row]
                result[1, block * BLOCK + row, rule] = work[0, rule * BLOCK + row]
    return result


@kernel
def predict(
    premises: Floats, consequents: Floats, rows: int, sets: Floats, lines: Floats
) -> Floats:
    """The Nie-Tan output of each row."""
    work = _workspace(lines.shape[0])
    result = np.empty(rows)
    for block in range(premises.shape[0]):
        count = min(BLOCK, rows - block * BLOCK)
        _forward(premises[block], consequents[block], count, sets, lines, work)
        for row in range(count):
            result[block * BLOCK + row] = work[3, BLOCK + row]
    return result


@kernel
def _score(targets: Floats, softness: float, work: Floats, rules: int) -> float:
    """A block's loss. Turns `work` into the loss's derivatives by each exponent and consequent."""
    upper, lower, outputs, rest = work[0], work[1], work[2], work[3]
    loss = filled(0.0, _NARROW)
    for at in range(0, BLOCK, _NARROW):
        output = load(rest, BLOCK + at, _NARROW)
        error = output - load(targets, at, _NARROW)
        weight = load(targets, BLOCK + at, _NARROW)
        if softness > 0.0:
            length = sqrt(multiply_add(error, error, softness * softness))
            loss = multiply_add(weight, length - softness, loss)
            slope = weight * error / length
        else:
            loss = multiply_add(weight * error, error, loss)
            slope = weight * error * 2.0
        slope = slope / load(rest, at, _NARROW)
        for rule in range(rules):
            here = rule * BLOCK + at
            wide = load(upper, here, _NARROW) * slope
            narrow = load(lower, here, _NARROW) * slope
            pull = load(outputs, here, _NARROW) - output
            store(upper, here, wide * pull)
            store(lower, here, narrow * pull)
            store(outputs, here, wide + narrow)
    return total(loss)


@kernel
def _add_set_slopes(block: Floats, sets: Floats, work: Floats, slopes: Floats) -> None:
    upper, lower = work[0], work[1]
    for rule in range(sets.shape[1]):
        for column in range(sets.shape[2]):
            if sets[2, rule, column] == 0.0:
                continue
            wide_first = narrow_first = wide_second = narrow_second = filled(0.0, _NARROW)
            centre = sets[0, rule, column]
            for at in range(0, BLOCK, _NARROW):
                gap = load(block, column * BLOCK + at, _NARROW) - centre
                wide = load(upper, rule * BLOCK + at, _NARROW) * gap
                wide_first, wide_second = wide_first + wide, multiply_add(wide, gap, wide_second)
                narrow = load(lower, rule * BLOCK + at, _NARROW) * gap
                narrow_first = narrow_first + narrow
                narrow_second = multiply_add(narrow, gap, narrow_second)
            first = wide_first * sets[1, rule, column] + narrow_first * sets[2, rule, column]
            slopes[0, rule, column] += total(first)
            slopes[1, rule, column] -= 0.5 * total(wide_second)
            slopes[2, rule, column] -= 0.5 * total(narrow_second)


@kernel
def _add_line_slopes(block: Floats, pulls: Floats, slopes: Floats) -> None:
    """`pulls` @ `block`.T in tiles of two rules by two inputs, and the sums for the intercepts."""
    rules, inputs = slopes.shape[0], slopes.shape[1] - 1
    for column in range(0, inputs, 2):
        beside = min(column + 1, inputs - 1)
        for rule in range(0, rules, 2):
            other = min(rule + 1, rules - 1)
            a = b = c = d = filled(0.0, _NARROW)
            for at in range(0, BLOCK, _NARROW):
                first = load(pulls, rule * BLOCK + at, _NARROW)
                second = load(pulls, other * BLOCK + at, _NARROW)
                x = load(block, column * BLOCK + at, _NARROW)
                a, b = multiply_add(first, x, a), multiply_add(second, x, b)
                x = load(block, beside * BLOCK + at, _NARROW)
                c, d = multiply_add(first, x, c), multiply_add(second, x, d)
            slopes[rule, column] += total(a)
            if other != rule:
                slopes[other, column] += total(b)
            if beside != column:
                slopes[rule, beside] += total(c)
                if other != rule:
                    slopes[other, beside] += total(d)
    for rule in range(rules):
        a = filled(0.0, _NARROW)
        for at in range(0, BLOCK, _NARROW):
            a = a + load(pulls, rule * BLOCK + at, _NARROW)
        slopes[rule, inputs] += total(a)


@kernel
def loss_and_gradient(
    premises: Floats,
    consequents: Floats,
    targets: Floats,
    sets: Floats,
    lines: Floats,
    softness: float,
) -> tuple[float, Floats, Floats]:
    """The weighted sum of losses, and its derivatives by `sets` and by `lines`, in one pass.

    `targets` packs two columns: the target and the row's weight. A row's loss is its squared error,
    or, with a positive `softness`, an absolute error that is rounded off within that distance of 0.
    """
    work = _workspace(lines.shape[0])
    set_slopes, line_slopes = np.zeros(sets.shape), np.zeros(lines.shape)
    loss = 0.0
    # Padding has no weight, so every block counts as full.
    count = premises.shape[2]
    for block in range(premises.shape[0]):
        _forward(premises[block], consequents[block], count, sets, lines, work)
        loss += _score(targets[block], softness, work, lines.shape[0])
        _add_set_slopes(premises[block], sets, work, set_slopes)
        _add_line_slopes(consequents[block], work[2], line_slopes)
    return loss, set_slopes, line_slopes


@kernel
def jacobian(
    premises: Floats, consequents: Floats, rows: int, sets: Floats, lines: Floats
) -> tuple[Floats, Floats]:
    """Each row's derivatives of the output, as (rows, *sets.shape) and (rows, *lines.shape)."""
    rules, inputs = lines.shape[0], lines.shape[1] - 1
    work = _workspace(rules)
    by_sets = np.zeros((rows, 3, rules, sets.shape[2]))
    by_lines = np.empty((rows, rules, inputs + 1))
    for block in range(premises.shape[0]):
        count = min(BLOCK, rows - block * BLOCK)
        _forward(premises[block], consequents[block], count, sets, lines, work)
        for at in range(count):
            row = block * BLOCK + at
            for rule in range(rules):
                wide = work[0, rule * BLOCK + at] / work[3, at]
                narrow = work[1, rule * BLOCK + at] / work[3, at]
                pull = work[2, rule * BLOCK + at] - work[3, BLOCK + at]
                for column in range(sets.shape[2]):
                    gap = premises[block, column, at] - sets[0, rule, column]
                    stiffness = wide * sets[1, rule, column] + narrow * sets[2, rule, column]
                    by_sets[row, 0, rule, column] = pull * stiffness * gap
                    by_sets[row, 1, rule, column] = -0.5 * pull * wide * gap * gap
                    by_sets[row, 2, rule, column] = -0.5 * pull * narrow * gap * gap
                for column in range(inputs):
                    by_lines[row, rule, column] = (wide + narrow) * consequents[block, column, at]
                by_lines[row, rule, inputs] = wide + narrow
    return by_sets, by_lines
