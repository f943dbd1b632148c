"""Tuned relays as sentences, and as the table that a relay could hold."""

import numpy as np
import pandas as pd

from evofuzzy.arrays import Floats
from evofuzzy.voltage.grid import Grid
from evofuzzy.voltage.relays.genes import Rules
from evofuzzy.voltage.relays.tables import Relays
from evofuzzy.voltage.relays.tuning import Tuned

_SAMPLE = 5000


def look_up_table(grid: Grid, relays: Relays) -> pd.DataFrame:
    """`hour` is empty where the band is the same all day."""
    frames, layout = [], relays.layout
    for device, edges, ranges, size in zip(layout.devices, *relays.tables, layout.sizes):
        hours = range(24) if len(edges) > 1 else [None]
        flows = (size * np.linspace(a, b, count) for (a, b), count in zip(ranges, edges.shape[1:]))
        frame = pd.MultiIndex.from_product(
            [hours, *flows], names=["hour", "p_mw", "q_mvar"]
        ).to_frame(index=False)
        frame[["lowest_voltage", "highest_voltage"]] = edges.reshape(-1, 2)
        frame.insert(0, "relay", grid.label(device))
        frames.append(frame.astype({"hour": "Int64"}))
    return pd.concat(frames, ignore_index=True)


def in_words(grid: Grid, tuned: Tuned) -> list[str]:
    """A paragraph for each relay, and one for each of its rules."""
    bench, form, paragraphs = tuned.bench, tuned.form, []
    for relay, (device, genes) in enumerate(zip(bench.layout.devices, tuned.genes)):
        size, (low, high), lines = (
            bench.layout.sizes[relay],
            bench.ranges[relay].T,
            form.lines(genes),
        )
        middles, halves, metered = (
            size * (low + high) / 2,
            size * (high - low) / 2,
            device < grid.taps,
        )
        opening = (
            f"The relay of {grid.label(device)} holds {grid.network.label(grid.watched[device])}"
        )
        if not form.rules:
            lines[:, 0] = tuned.tables.edges[relay].mean(axis=(0, 1, 2))
        text = f"{opening} between {lines[0, 0]:.4f} and {lines[1, 0]:.4f} p.u."
        if form.compensated and metered:
            slopes = (
                _slopes(*each) for each in zip(lines[:, 1:].T / halves[:, None], ("MW", "Mvar"))
            )
            text += (
                f" when P is {middles[0]:.3g} MW and Q {middles[1]:.3g} Mvar. {' '.join(slopes)}"
            )
        paragraphs.append(text)
        if form.rules and not form.decoded(genes).shifts.any():
            paragraphs.append("No rules were found that do better than that.")
        elif form.rules:
            inputs = bench.sample(relay, _SAMPLE)[1]
            paragraphs += _rules(form.decoded(genes), inputs, middles, halves * metered)
    return paragraphs


def _slopes(slopes: Floats, unit: str) -> str:
    lower, upper = (
        np.format_float_positional(s, 2, fractional=False, sign=True, trim="-") for s in slopes
    )
    if lower == upper:
        return f"Each {unit} more moves the band by {lower}."
    return f"Each {unit} more moves the lower edge by {lower}, the upper by {upper}."


def _rules(rules: Rules, inputs: Floats, middles: Floats, halves: Floats) -> list[str]:
    """The most used first. A set's lower and upper width follow its centre."""
    shares, sentences = rules.shares(inputs).mean(axis=0), []
    for number, rule in enumerate(np.argsort(-shares, kind="stable"), 1):
        centres, widths, certainty = (
            rules.centres[rule],
            rules.widths[rule],
            rules.certainties[rule],
        )

        def spread(width: float, certainty: float = certainty) -> str:
            ends = dict.fromkeys(f"{float(f'{each:.2g}'):g}" for each in (certainty * width, width))
            return "±" + " to ".join(ends)

        premises = [
            f"{name} is about {middle + half * centre:.3g} {unit} ({spread(half * width)})"
            for name, unit, middle, half, centre, width in zip(
                "PQ", ("MW", "Mvar"), middles, halves, centres, widths
            )
            if half
        ]
        hour, minute = divmod(round(centres[2] * 4) * 15 % 1440, 60)
        premises.append(f"it is about {hour:02}:{minute:02} ({spread(widths[2])} h)")
        lower, upper = rules.shifts[rule]
        sentences.append(
            f"Rule {number} ({100 * shares[rule]:.0f} % of the time): if {', '.join(premises)}, "
            f"move the lower edge by {lower:+.4f} and the upper by {upper:+.4f}."
        )
    return sentences
