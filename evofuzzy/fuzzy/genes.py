"""A Takagi-Sugeno rule base as one array that searches can cut, splice and differentiate.

Each row is a rule. For P premise inputs it holds P centres, P logarithms of the upper widths, P
footprints, P flags that say which clauses are present, and then the consequent's coefficients and
intercept. The lower width is the upper one times the logistic function of the footprint gene, so
any values give positive, ordered widths.
"""

import math
from dataclasses import dataclass

import numpy as np

from evofuzzy.arrays import Floats
from evofuzzy.compiling import kernel
from evofuzzy.fuzzy import kernels

CENTRE, WIDTH, FOOTPRINT, PRESENT = range(4)
# At this footprint the two widths are equal to the last bit, and the gene's derivative is zero.
TYPE_1 = 40.0
_LOG_LIMIT = 12.0


def clauses(genes: Floats, premises: int) -> Floats:
    """A view of the premises as (..., 4, P), indexed by CENTRE, WIDTH, FOOTPRINT and PRESENT."""
    return genes[..., : 4 * premises].reshape(*genes.shape[:-1], 4, premises)


def lines(genes: Floats, premises: int) -> Floats:
    """A view of the consequents: coefficients, then the intercept."""
    return genes[..., 4 * premises :]


@kernel
def decode(genes: Floats, premises: int) -> tuple[Floats, Floats]:
    """The `sets` and `lines` that the kernels take."""
    sets = np.zeros((3, len(genes), premises))
    for rule in range(len(genes)):
        for column in range(premises):
            if genes[rule, PRESENT * premises + column] != 0.0:
                width = min(max(genes[rule, WIDTH * premises + column], -_LOG_LIMIT), _LOG_LIMIT)
                footprint = max(genes[rule, FOOTPRINT * premises + column], -_LOG_LIMIT)
                sets[0, rule, column] = genes[rule, column]
                sets[1, rule, column] = math.exp(-2 * width)
                sets[2, rule, column] = sets[1, rule, column] * (1 + math.exp(-footprint)) ** 2
    return sets, np.ascontiguousarray(genes[:, 4 * premises :])


@kernel
def _by_genes(genes: Floats, sets: Floats, by_sets: Floats, by_lines: Floats) -> Floats:
    """The chain rule from the kernels' derivatives to the genes'."""
    premises = sets.shape[2]
    gradient = np.zeros(genes.shape)
    for rule in range(len(genes)):
        for column in range(premises):
            if sets[2, rule, column] != 0.0:
                upper = by_sets[1, rule, column] * sets[1, rule, column]
                lower = by_sets[2, rule, column] * sets[2, rule, column]
                footprint = genes[rule, FOOTPRINT * premises + column]
                gradient[rule, column] = by_sets[0, rule, column]
                if abs(genes[rule, WIDTH * premises + column]) < _LOG_LIMIT:
                    gradient[rule, WIDTH * premises + column] = -2 * (upper + lower)
                if -_LOG_LIMIT < footprint < TYPE_1:
                    slope = -2 * lower / (1 + math.exp(footprint))
                    gradient[rule, FOOTPRINT * premises + column] = slope
        for column in range(by_lines.shape[1]):
            gradient[rule, 4 * premises + column] = by_lines[rule, column]
    return gradient


@kernel
def _jacobian_by_genes(genes: Floats, sets: Floats, by_sets: Floats, by_lines: Floats) -> Floats:
    result = np.empty((len(by_sets), *genes.shape))
    for row in range(len(by_sets)):
        slopes = _by_genes(genes, sets, by_sets[row], by_lines[row])
        for rule in range(genes.shape[0]):
            for gene in range(genes.shape[1]):
                result[row, rule, gene] = slopes[rule, gene]
    return result


@dataclass(frozen=True)
class Rows:
    """Examples packed for the kernels."""

    premises: Floats
    consequents: Floats
    targets: Floats
    count: int

    @classmethod
    def of(
        cls, premises: Floats, consequents: Floats, y: Floats, weights: Floats | None = None
    ) -> "Rows":
        """From (rows, P), (rows, C) and (rows,). Weights are scaled to sum to 1."""
        weights = np.ones(len(y)) if weights is None else weights
        parts = premises, consequents, np.column_stack([y, weights / weights.sum()])
        first, second, third = (kernels.pack(np.array(p, float, order="C"))[0] for p in parts)
        return cls(first, second, third, len(y))

    def predict(self, genes: Floats) -> Floats:
        sets, lines = decode(genes, self.premises.shape[1])
        return kernels.predict(self.premises, self.consequents, self.count, sets, lines)

    def shares(self, genes: Floats) -> Floats:
        """Each rule's weight in each row's output, (rows, rules)."""
        sets, _ = decode(genes, self.premises.shape[1])
        weights = kernels.firings(self.premises, self.count, sets).sum(axis=0)
        return weights / weights.sum(axis=1, keepdims=True)

    def loss_and_gradient(self, genes: Floats, softness: float = 0.0) -> tuple[float, Floats]:
        """The mean loss and its derivatives by `genes`. The kernel explains `softness`."""
        sets, lines = decode(genes, self.premises.shape[1])
        loss, by_sets, by_lines = kernels.loss_and_gradient(
            self.premises, self.consequents, self.targets, sets, lines, softness
        )
        return loss, _by_genes(genes, sets, by_sets, by_lines)

    def jacobian(self, genes: Floats) -> Floats:
        """Each row's derivatives of the output, (rows, *genes.shape)."""
        sets, lines = decode(genes, self.premises.shape[1])
        slopes = kernels.jacobian(self.premises, self.consequents, self.count, sets, lines)
        return _jacobian_by_genes(genes, sets, *slopes)


def raw_firings(genes: Floats, X: Floats) -> tuple[Floats, Floats]:
    """Lower and upper firings, (rows, rules), not scaled: for comparing rules with each other."""
    sets, _ = decode(genes, X.shape[1])
    lower, upper = (
        np.exp(
            X @ (precisions * sets[0]).T
            - 0.5 * (X * X @ precisions.T + (precisions * sets[0] ** 2).sum(axis=1))
        )
        for precisions in (sets[2], sets[1])
    )
    return lower, upper


def widths(genes: Floats, premises: int) -> tuple[Floats, Floats, Floats]:
    """Centres, upper widths and lower widths, each (rules, P); infinite for an absent clause."""
    sets, _ = decode(genes, premises)
    with np.errstate(divide="ignore"):
        return sets[0], 1 / np.sqrt(sets[1]), 1 / np.sqrt(sets[2])
