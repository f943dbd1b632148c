"""Where tuning starts: from least-squares fits to the band that an all-seeing relay would hold.

Costs have wide plateaus, on which a relay never moves, and evolution alone does not leave them.
"""

import numpy as np

from evofuzzy.arrays import Floats
from evofuzzy.voltage.relays.evolution import Bench
from evofuzzy.voltage.relays.genes import HOURS, VOLTS, Form

_MOST_ROWS = 20_000
# A band is never fitted wider than this, in steps of voltage, either way.
_WIDEST = 6
_RIDGE = 1e-3


def _ideal_edges(bench: Bench, relay: int) -> tuple[Floats, Floats]:
    """Rows of P, Q and hour, and the voltages at which the relay's own zones then meet their limits.

    A zone is the own of the last relay that reaches it, and of those beside that one.
    """
    layout, relays = bench.layout, len(bench.layout)
    zones, below = layout.reaches.shape[1], layout.reaches[relay + 1 :]
    narrower = below[below.sum(axis=1) < layout.reaches[relay].sum()]
    own = layout.reaches[relay] & ~narrower.any(axis=0)
    own = np.flatnonzero(own if own.any() else layout.reaches[relay])
    central, inputs = bench.sample(relay, _MOST_ROWS)
    shares = central[:, relays + own].min(axis=1), central[:, relays + zones + own].max(axis=1)
    voltages, reach = central[:, [relay]].astype(float), _WIDEST * abs(layout.effects[relay])
    edges = np.clip(voltages / np.column_stack(shares), voltages - reach, voltages + reach)
    return inputs, edges


def _centres(inputs: Floats, rules: int) -> Floats:
    """Along the range of P, at the usual Q, and at noon and midnight in turn."""
    centres = np.zeros((rules, 3))
    centres[:, 0] = np.linspace(-0.85, 0.85, rules) if rules > 1 else 0.0
    centres[:, 2] = HOURS[12 * (np.arange(1, rules + 1) % 2)]
    for centre in centres:
        nearest = np.argsort(abs(inputs[:, 0] - centre[0]), kind="stable")[: len(inputs) // 50 + 1]
        centre[1] = np.median(inputs[nearest, 1])
    return centres


def _fitted(bench: Bench, form: Form, relay: int) -> Floats:
    inputs, edges = _ideal_edges(bench, relay)
    centres, flat = _centres(inputs, form.rules), np.array([[1.0, 0, 0]] * 2)
    basis = np.column_stack([np.ones(len(inputs)), inputs[:, :2] * form.compensated])
    if form.rules:
        basis = np.column_stack([basis, form.decoded(form.encoded(flat, centres)).shares(inputs)])
    ridge = np.diag([0, 1e-6, 1e-6, *[_RIDGE] * form.rules]) * len(basis)
    terms = np.linalg.solve(basis.T @ basis + ridge, basis.T @ edges)
    return form.encoded(terms[:3].T, centres, terms[3:])


def extended(bench: Bench, form: Form, simpler: Form, genes: Floats) -> Floats:
    """This form's genes for the relays that those of a `simpler` one stand for."""
    centres = (_centres(bench.sample(n, _MOST_ROWS)[1], form.rules) for n in range(len(genes)))
    return np.array([form.encoded(simpler.lines(own), at) for own, at in zip(genes, centres)])


def scattered(bench: Bench, form: Form, count: int, random: np.random.Generator) -> Floats:
    """Candidates about the fitted genes, (count, relays, genes). Their edges and slopes differ."""
    origin = np.array([_fitted(bench, form, relay) for relay in range(len(bench.layout))])
    candidates, steps = (
        np.tile(origin, (count, 1, 1)),
        np.abs(bench.layout.effects)[:, None] / VOLTS,
    )
    reach = random.uniform(
        0.05, 0.4 if form.rules else 1.0 if form.compensated else 2.0, (count, 1, 1)
    )
    # A band that is very wide may do better by far when it is not, so it is tried narrower too.
    room = np.maximum(origin[:, [1]] - origin[:, [0]] - 3 * steps, 0.0) * [1, -1]
    candidates[..., :2] += room * (random.random((count, len(origin), 2)) * 1.2 - 0.4).clip(0)
    candidates[..., :2] += reach * steps * random.normal(size=(count, len(origin), 2))
    if form.compensated and not form.rules:
        candidates[..., 2:4] *= 1 + 0.7 * reach * random.normal(size=(count, len(origin), 2))
    return candidates
