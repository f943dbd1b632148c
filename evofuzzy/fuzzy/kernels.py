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

from evofuzzy.arrays import Floats, Integers
from evofuzzy.compiling import kernel
from evofuzzy.lanes import (
    exp2,
    filled,
    item,
    larger,
    load,
    magnitude,
    multiply_add,
    sqrt,
    store,
    strided,
    total,
)

BLOCK = 128
# Inputs saturate here, so that no product in a gradient can overflow.
LARGEST_INPUT = 1e50
# A firing 2**-400 of the strongest no longer matters, and smaller ones would slow the CPU down.
_FAINTEST = -400.0
_EXPONENT_SCALE = -0.5 / math.log(2.0)
_WIDE = 16
_NARROW = 8

# Where each rule's clauses start; each clause's offset in a block; and its centre and two factors.
Clauses = tuple[Integers, Integers, Floats]


@kernel
def _aligned(size: int) -> Floats:
    """Zeros that start on a cache line."""
    spare = np.zeros(size + 8)
    skip = (64 - np.int64(spare.ctypes.data) % 64) % 64 // 8
    return spare[skip : skip + size]


@kernel
def _transpose(X: Floats, first: int, block: Floats) -> bool:
    """Copy the rows from `first` on into `block`, pad it with zeros, and say if all were finite."""
    count, inputs = min(BLOCK, len(X) - first), X.shape[1]
    for column in range(inputs):
        for at in range(0, count - _NARROW + 1, _NARROW):
            values = strided(X, (first + at) * inputs + column, inputs, _NARROW)
            store(block, column * BLOCK + at, values)
        for row in range(count // _NARROW * _NARROW, BLOCK):
            block[column, row] = X[first + row, column] if row < count else 0.0
    size = filled(0.0, _WIDE)
    for at in range(0, inputs * BLOCK, _WIDE):
        size = size + magnitude(load(block, at, _WIDE))
    finite = True
    if not total(size) <= LARGEST_INPUT:
        for column in range(inputs):
            for row in range(count):
                finite &= math.isfinite(block[column, row])
                block[column, row] = min(max(block[column, row], -LARGEST_INPUT), LARGEST_INPUT)
    return finite


@kernel
def pack(X: Floats) -> tuple[Floats, bool]:
    """(rows, inputs) as blocks, padded with zeros, and whether every value was finite."""
    blocks, inputs = (len(X) + BLOCK - 1) // BLOCK, X.shape[1]
    packed = _aligned(blocks * inputs * BLOCK).reshape(blocks, inputs, BLOCK)
    finite = True
    for block in range(blocks):
        finite &= _transpose(X, block * BLOCK, packed[block])
    return packed, finite


@kernel
def _clauses(sets: Floats) -> Clauses:
    """The clauses that are present, so that the inner loops have no branch."""
    rules, inputs = sets.shape[1:]
    shapes, offsets = np.empty((rules * inputs, 3)), np.empty(rules * inputs, np.uintp)
    starts, count = np.zeros(rules + 1, np.uintp), 0
    for rule in range(rules):
        for column in range(inputs):
            if sets[2, rule, column] != 0.0:
                shapes[count, 0], offsets[count] = sets[0, rule, column], column * BLOCK
                shapes[count, 1] = sets[1, rule, column] * _EXPONENT_SCALE
                shapes[count, 2] = sets[2, rule, column] * _EXPONENT_SCALE
                count += 1
        starts[rule + 1] = count
    return starts, offsets, shapes


@kernel
def _fire(
    block: Floats, count: int, clauses: Clauses, upper: Floats, lower: Floats, shifts: Floats
) -> None:
    """Shifted firings of a block's first `count` rows, as (rules, BLOCK), and each row's shift."""
    starts, offsets, shapes = clauses
    rules = len(starts) - 1
    for at in range(0, count, _WIDE):
        top = filled(-np.inf, _WIDE)
        for rule in range(rules):
            wide = narrow = filled(0.0, _WIDE)
            for clause in range(starts[rule], starts[rule + 1]):
                shape = 3 * np.intp(clause)
                gap = load(block, np.intp(offsets[clause]) + at, _WIDE) - item(shapes, shape)
                square = gap * gap
                wide = multiply_add(square, item(shapes, shape + 1), wide)
                narrow = multiply_add(square, item(shapes, shape + 2), narrow)
            store(upper, rule * BLOCK + at, wide)
            store(lower, rule * BLOCK + at, narrow)
            top = larger(top, wide)
        store(shifts, at, top)
    for side in (upper, lower):
        for rule in range(rules):
            for at in range(0, count, _WIDE):
                exponent = load(side, rule * BLOCK + at, _WIDE) - load(shifts, at, _WIDE)
                store(side, rule * BLOCK + at, exp2(larger(exponent, _FAINTEST)))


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
                first = multiply_add(x, item(lines, rule * (inputs + 1) + column), first)
                second = multiply_add(x, item(lines, other * (inputs + 1) + column), second)
            store(outputs, rule * BLOCK + at, first)
            store(outputs, other * BLOCK + at, second)


@kernel
def _forward(
    premises: Floats, consequents: Floats, count: int, clauses: Clauses, lines: Floats, work: Floats
) -> None:
    """Fill `work`: upper firings, lower firings, consequents, and then firing sums and outputs."""
    upper, lower, outputs, rest = work[0], work[1], work[2], work[3]
    _fire(premises, count, clauses, upper, lower, rest)
    _conclude(consequents, count, lines, outputs)
    for at in range(0, count, _WIDE):
        weighted = both = filled(0.0, _WIDE)
        for rule in range(lines.shape[0]):
            here = rule * BLOCK + at
            firing = load(upper, here, _WIDE) + load(lower, here, _WIDE)
            weighted = multiply_add(firing, load(outputs, here, _WIDE), weighted)
            both = both + firing
        store(rest, at, both)
        store(rest, BLOCK + at, weighted / both)


@kernel
def _workspace(rules: int) -> Floats:
    size = max(rules, 2) * BLOCK
    return _aligned(4 * size).reshape(4, size)


@kernel
def firings(premises: Floats, rows: int, sets: Floats) -> Floats:
    """Lower and upper firings, (2, rows, rules), scaled so that each row's largest is 1."""
    rules = sets.shape[1]
    work, clauses = _workspace(rules), _clauses(sets)
    result = np.empty((2, rows, rules))
    for block in range(premises.shape[0]):
        count = min(BLOCK, rows - block * BLOCK)
        _fire(premises[block], count, clauses, work[0], work[1], work[3])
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
    work, clauses = _workspace(lines.shape[0]), _clauses(sets)
    result = np.empty(rows)
    for block in range(premises.shape[0]):
        count = min(BLOCK, rows - block * BLOCK)
        _forward(premises[block], consequents[block], count, clauses, lines, work)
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
def _add_moments(block: Floats, clauses: Clauses, work: Floats, moments: Floats) -> None:
    """Each clause's sums of the pulls on both firings, times the gap and times its square."""
    starts, offsets, shapes = clauses
    upper, lower = work[0], work[1]
    for rule in range(len(starts) - 1):
        for clause in range(starts[rule], starts[rule + 1]):
            centre, offset = item(shapes, 3 * np.intp(clause)), np.intp(offsets[clause])
            here = 4 * _NARROW * np.intp(clause)
            wide_first = load(moments, here, _NARROW)
            wide_second = load(moments, here + _NARROW, _NARROW)
            narrow_first = load(moments, here + 2 * _NARROW, _NARROW)
            narrow_second = load(moments, here + 3 * _NARROW, _NARROW)
            for at in range(0, BLOCK, _NARROW):
                gap = load(block, offset + at, _NARROW) - centre
                wide = load(upper, rule * BLOCK + at, _NARROW) * gap
                wide_first, wide_second = wide_first + wide, multiply_add(wide, gap, wide_second)
                narrow = load(lower, rule * BLOCK + at, _NARROW) * gap
                narrow_first = narrow_first + narrow
                narrow_second = multiply_add(narrow, gap, narrow_second)
            store(moments, here, wide_first)
            store(moments, here + _NARROW, wide_second)
            store(moments, here + 2 * _NARROW, narrow_first)
            store(moments, here + 3 * _NARROW, narrow_second)


@kernel
def _add_products(block: Floats, pulls: Floats, products: Floats) -> None:
    """`pulls` @ `block`.T in tiles of two rules by two inputs, and the sums for the intercepts."""
    rules, width, inputs = products.shape[0], products.shape[1] * _NARROW, block.shape[0]
    for column in range(0, inputs, 2):
        beside = min(column + 1, inputs - 1)
        for rule in range(0, rules, 2):
            other = min(rule + 1, rules - 1)
            first, second = rule * width + column * _NARROW, other * width + column * _NARROW
            step = (beside - column) * _NARROW
            a, c = load(products, first, _NARROW), load(products, first + step, _NARROW)
            b, d = load(products, second, _NARROW), load(products, second + step, _NARROW)
            for at in range(0, BLOCK, _NARROW):
                pull = load(pulls, rule * BLOCK + at, _NARROW)
                next_pull = load(pulls, other * BLOCK + at, _NARROW)
                x = load(block, column * BLOCK + at, _NARROW)
                a, b = multiply_add(pull, x, a), multiply_add(next_pull, x, b)
                x = load(block, beside * BLOCK + at, _NARROW)
                c, d = multiply_add(pull, x, c), multiply_add(next_pull, x, d)
            store(products, first, a)
            store(products, first + step, c)
            store(products, second, b)
            store(products, second + step, d)
    for rule in range(rules):
        a = load(products, rule * width + inputs * _NARROW, _NARROW)
        for at in range(0, BLOCK, _NARROW):
            a = a + load(pulls, rule * BLOCK + at, _NARROW)
        store(products, rule * width + inputs * _NARROW, a)


@kernel
def _blank_sums(sets: Floats, lines: Floats) -> tuple[Floats, Floats]:
    """Room for moments and products. They stay spread over the lanes until the last block."""
    products = _aligned(lines.size * _NARROW).reshape(*lines.shape, _NARROW)
    return _aligned(4 * _NARROW * sets[0].size), products


@kernel
def _slopes(sets: Floats, moments: Floats, products: Floats) -> tuple[Floats, Floats]:
    rules, width, _ = products.shape
    by_sets, by_lines, here = np.zeros(sets.shape), np.empty((rules, width)), 0
    for rule in range(sets.shape[1]):
        for column in range(sets.shape[2]):
            if sets[2, rule, column] != 0.0:
                for side in range(1, 3):
                    first = total(load(moments, here, _NARROW))
                    by_sets[0, rule, column] += first * sets[side, rule, column]
                    second = total(load(moments, here + _NARROW, _NARROW))
                    by_sets[side, rule, column] = -0.5 * second
                    here += 2 * _NARROW
        for column in range(width):
            by_lines[rule, column] = total(load(products[rule], column * _NARROW, _NARROW))
    return by_sets, by_lines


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
    work, clauses, loss = _workspace(len(lines)), _clauses(sets), 0.0
    moments, products = _blank_sums(sets, lines)
    # Padding has no weight, so every block counts as full.
    count = premises.shape[2]
    for block in range(len(premises)):
        _forward(premises[block], consequents[block], count, clauses, lines, work)
        loss += _score(targets[block], softness, work, len(lines))
        _add_moments(premises[block], clauses, work, moments)
        _add_products(consequents[block], work[2], products)
    of_sets, of_lines = _slopes(sets, moments, products)
    return loss, of_sets, of_lines


@kernel
def squared_error(
    X: Floats, y: Floats, sets: Floats, lines: Floats
) -> tuple[float, Floats, Floats]:
    """The same for the mean squared error of rows that are used once, and so are packed in passing.

    The loss is NaN if a value is not finite.
    """
    work, clauses, loss = _workspace(len(lines)), _clauses(sets), 0.0
    moments, products = _blank_sums(sets, lines)
    block = _aligned(X.shape[1] * BLOCK).reshape(-1, BLOCK)
    targets, column = _aligned(2 * BLOCK).reshape(2, BLOCK), y.reshape(-1, 1)
    targets[1] = 1 / len(X)
    for first in range(0, len(X), BLOCK):
        if not (_transpose(X, first, block) and _transpose(column, first, targets)):
            loss = np.nan
        targets[1, len(X) - first :] = 0.0
        _forward(block, block, block.shape[1], clauses, lines, work)
        loss += _score(targets, 0.0, work, len(lines))
        _add_moments(block, clauses, work, moments)
        _add_products(block, work[2], products)
    of_sets, of_lines = _slopes(sets, moments, products)
    return loss, of_sets, of_lines


@kernel
def jacobian(
    premises: Floats, consequents: Floats, rows: int, sets: Floats, lines: Floats
) -> tuple[Floats, Floats]:
    """Each row's derivatives of the output, as (rows, *sets.shape) and (rows, *lines.shape)."""
    rules, inputs = lines.shape[0], lines.shape[1] - 1
    work, clauses = _workspace(rules), _clauses(sets)
    by_sets = np.zeros((rows, 3, rules, sets.shape[2]))
    by_lines = np.empty((rows, rules, inputs + 1))
    for block in range(premises.shape[0]):
        count = min(BLOCK, rows - block * BLOCK)
        _forward(premises[block], consequents[block], count, clauses, lines, work)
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
