"""Standard scores for learning, and the way back to the table's own units."""

from dataclasses import dataclass

import numpy as np

from evofuzzy.arrays import Floats
from evofuzzy.fuzzy import genes as coding
from evofuzzy.fuzzy.tsk import TSKSystem


@dataclass(frozen=True)
class Scale:
    """Each column's mean and deviation. A constant column has deviation 1."""

    mean: Floats
    deviation: Floats

    @classmethod
    def of(cls, values: Floats) -> "Scale":
        # Sums depend on the memory layout, and the result must not.
        values = np.ascontiguousarray(values)
        mean, deviation = values.mean(axis=0), values.std(axis=0)
        return cls(mean, np.where(deviation > 1e-12 * np.abs(mean), deviation, 1.0))

    def apply(self, values: Floats) -> Floats:
        return (np.ascontiguousarray(values) - self.mean) / self.deviation

    def undo(self, scores: Floats) -> Floats:
        return scores * self.deviation + self.mean


def unscaled_system(genes: Floats, inputs: Scale, output: Scale) -> TSKSystem:
    """The system that `genes` describe in standard scores, rewritten for the original units."""
    count = len(inputs.mean)
    centres, upper, lower = coding.widths(genes, count)
    lines = coding.lines(genes, count)
    coefficients = lines[:, :-1] * output.deviation / inputs.deviation
    return TSKSystem(
        inputs.undo(centres),
        upper * inputs.deviation,
        lower * inputs.deviation,
        coefficients,
        output.undo(lines[:, -1]) - coefficients @ inputs.mean,
    )


def scaled_genes(system: TSKSystem, inputs: Scale, output: Scale) -> Floats:
    """The inverse of `unscaled_system`."""
    present = np.isfinite(system.upper_widths)
    upper = np.where(present, system.upper_widths, inputs.deviation)
    lower = np.where(present, system.lower_widths, inputs.deviation / 2)
    with np.errstate(divide="ignore"):
        footprints = np.minimum(np.log(lower) - np.log(upper - lower), coding.TYPE_1)
    return np.column_stack(
        [
            inputs.apply(system.centres),
            np.log(upper / inputs.deviation),
            footprints,
            present,
            system.coefficients * inputs.deviation / output.deviation,
            output.apply(system.intercepts + system.coefficients @ inputs.mean),
        ]
    )
