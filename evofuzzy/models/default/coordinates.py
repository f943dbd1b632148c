"""The coordinates in which the default model's rules are learnt, and the way back."""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from evofuzzy.arrays import Floats, Integers
from evofuzzy.fuzzy import genes as coding
from evofuzzy.fuzzy.tsk import TSKSystem
from evofuzzy.models.method import Table
from evofuzzy.models.scaling import Scale, scaled_genes, unscaled_system

# Penalties are given in days of data: this one weighs as much as that many days do.
_LINE_SHRINKAGE = 150.0
_REWEIGHTINGS = 6
# A rare flag has a tiny deviation. Scaled by that, its coefficient would escape the shrinkage.
FLAG_DEVIATION = 0.35


class Examples(NamedTuple):
    premises: Floats
    consequents: Floats
    y: Floats
    weights: Floats


@dataclass(frozen=True)
class Coordinates:
    """Premise inputs are standard scores. Consequent inputs are standard scores turned onto their
    principal `axes`, along which they have these `variances`. Rules that are to have few terms keep the
    inputs' own axes. The target is what the shared `line`
    leaves over, in units of its mean size `spread`.

    `groups` lists the premise inputs, counted among themselves, that come and go together.
    """

    inputs: Scale
    premises: list[int]
    groups: list[list[int]]
    consequents: list[int]
    axes: Floats
    variances: Floats
    line: Floats
    spread: float

    @classmethod
    def of(cls, table: Table, rows: Integers, weights: Floats, days: int) -> "Coordinates":
        X, columns = table.X[rows], range(table.X.shape[1])
        groups = table.premises or [[column] for column in columns]
        premises = [column for group in groups for column in group]
        consequents = list(table.consequents or columns)
        inputs = Scale.of(X)
        deviations = table.deviations
        if deviations is None:
            flags = [np.ptp(column) <= 2 and len(np.unique(column)) <= 9 for column in X.T]
            deviations = np.maximum(inputs.deviation, FLAG_DEVIATION * np.array(flags))
        inputs = Scale(inputs.mean, deviations)
        scores = inputs.apply(X)[:, consequents]
        variances, axes = np.linalg.eigh(scores.T @ scores / len(scores))
        if table.trial is not None:
            variances, axes = (scores**2).mean(axis=0), np.eye(len(consequents))
        line: Floats = np.zeros(len(consequents) + 1)
        spread = float(np.abs(table.y[rows]).mean()) or 1.0
        if table.trial is None:
            line, spread = _robust_line(
                scores, table.y[rows], weights[rows], _LINE_SHRINKAGE / days
            )
        among = [[premises.index(column) for column in group] for group in groups]
        return cls(inputs, premises, among, consequents, axes, variances.clip(0), line, spread)

    def examples(self, table: Table, rows: Integers, weights: Floats) -> Examples:
        scores = self.inputs.apply(table.X[rows])
        consequents = scores[:, self.consequents]
        left_over = (table.y[rows] - consequents @ self.line[:-1] - self.line[-1]) / self.spread
        premises = np.ascontiguousarray(scores[:, self.premises])
        return Examples(premises, consequents @ self.axes, left_over, weights[rows])

    def system(self, genes: Floats) -> TSKSystem:
        """The rule base over all the table's columns, in its units, with the shared line added."""
        count = len(self.inputs.mean)
        full = np.zeros((len(genes), 5 * count + 1))
        coding.clauses(full, count)[..., self.premises] = coding.clauses(genes, len(self.premises))
        own = coding.lines(genes, len(self.premises))
        turned = np.column_stack([own[:, :-1] @ self.axes.T, own[:, -1]])
        coding.lines(full, count)[:, [*self.consequents, -1]] = self.line + self.spread * turned
        return unscaled_system(full, self.inputs, _UNCHANGED)

    def genes(self, system: TSKSystem) -> Floats:
        """The inverse of `system`."""
        count = len(self.inputs.mean)
        full = scaled_genes(system, self.inputs, _UNCHANGED)
        premises = coding.clauses(full, count)[..., self.premises].reshape(len(full), -1)
        turned = (coding.lines(full, count)[:, [*self.consequents, -1]] - self.line) / self.spread
        return np.column_stack([premises, turned[:, :-1] @ self.axes, turned[:, -1]])


_UNCHANGED = Scale(np.zeros(()), np.ones(()))


def _robust_line(X: Floats, y: Floats, weights: Floats, penalty: float) -> tuple[Floats, float]:
    """Ridge regression under absolute error, by reweighted least squares; and its mean error."""
    design = np.column_stack([X, np.ones(len(X))])
    ridge = np.diag([*[penalty] * X.shape[1], 0.0])
    trust = weights
    for _ in range(_REWEIGHTINGS):
        weighted = design.T * (trust / trust.sum())
        line = np.linalg.solve(weighted @ design + ridge, weighted @ y)
        errors = y - design @ line
        spread = float(np.abs(errors).mean()) or 1.0
        trust = weights / np.hypot(errors / spread, 0.3)
    return line, spread
