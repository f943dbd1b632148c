"""Which profile each element follows, and by what multiple."""

from collections import defaultdict
from collections.abc import Sequence

import numpy as np
import pandas as pd

from evofuzzy.arrays import Floats
from evofuzzy.errors import InputError
from evofuzzy.voltage.networks.network import GENERATOR, LOAD, PLANT, Element
from evofuzzy.voltage.profiles.names import GENERAL, meaning_of, megawatts, names_of, owners_among
from evofuzzy.voltage.profiles.times import hours_a_step

SOURCES = ("solar", "wind")
_LARGEST_SHARE = 10.0
#: The row of the profiles that is always 1.
STEADY = 0
#: An element's P or Q, in MW or Mvar, is this multiple of that row of the profiles.
Term = tuple[int, float]


class Matching:
    """`values` is (profiles, steps): the steady row, and then the columns of the frame. Those that
    nothing follows are 0, so that their gaps skip no step. A network's `own` go by their exact names.
    """

    def __init__(
        self, frame: pd.DataFrame, unit: str, elements: Sequence[Element], own: bool
    ) -> None:
        self.values = np.vstack([np.ones(len(frame)), frame.to_numpy(float).T])
        self._own = {name: row for row, name in enumerate(frame, 1)} if own else {}
        self._found: dict[tuple[str, bool], tuple[int, float | None]] = {}
        owners, names = owners_among(elements), ["", *frame]
        for row, name in enumerate(frame, 1):
            if meaning := meaning_of(name, owners, unit):
                size = (
                    None
                    if meaning.unit is None
                    else megawatts(meaning.unit, hours_a_step(frame.index))
                )
                first, _ = self._found.setdefault(meaning[:2], (row, size))
                if first != row:
                    raise InputError(
                        f"{names[first]!r} and {name!r} are the same profile. Leave one out."
                    )
        self._totals = self._totals_of(elements)
        self.sources = {
            name: self._output(name) for name in SOURCES if (name, False) in self._found
        }
        followed = {row for element in elements for row, _ in self.terms(element)} | {STEADY}
        self.values[[row for row in range(len(names)) if row not in followed]] = 0.0
        for row in sorted(followed):
            _check(names[row], self.values[row], is_share=(row, None) in self._found.values())
        if not np.isfinite(self.values).all(axis=0).any():
            raise InputError("The profiles have no step at which each has a value.")

    def _output(self, source: str) -> Floats:
        """As a share of the capacity. A plant's own use at a standstill is no negative output."""
        row, unit = self._found[source, False]
        self.values[row] = self.values[row].clip(0)
        output = np.nan_to_num(self.values[row], posinf=0)
        is_share = unit is None and output.max() <= _LARGEST_SHARE
        return np.asarray(output / (1 if is_share else output.max() or 1))

    def owner(self, element: Element, reactive: bool) -> str | None:
        """The name that it follows. Q follows none that is more general than the one for P."""
        for name in names_of(element):
            borrowed = reactive and element.kind == GENERATOR and name in element.follows
            if (name, reactive) in self._found and not borrowed:
                return name
            if (name, False) in self._found:
                break
        return None

    def _totals_of(
        self, elements: Sequence[Element]
    ) -> dict[tuple[str | None, bool], tuple[float, int]]:
        """The power and the count of each profile's followers. Generators only borrow `load`."""
        followers, totals = defaultdict(list), {}
        for element in elements:
            for reactive in False, True:
                followers[self.owner(element, reactive), reactive].append(element)
        for (owner, reactive), own in followers.items():
            kinds, (_, unit) = (
                {each.kind for each in own},
                self._found.get((str(owner), reactive), (0, None)),
            )
            if unit and owner not in GENERAL and len(kinds) > 1 and kinds != {PLANT, GENERATOR}:
                raise InputError(
                    f"Elements of several kinds are called {owner!r}, so that profile's power is "
                    "unclear. Use their kinds and numbers, such as 'load 3' and 'sgen 3'."
                )
            powers = [
                _part(each, reactive) for each in own if owner != "load" or each.kind == LOAD
            ] or [0.0]
            totals[owner, reactive] = sum(powers), len(powers)
        return totals

    def terms(self, element: Element) -> tuple[Term, Term]:
        """Without a profile of its own, Q keeps the power factor, but a generator's stays as it is."""
        p, q = element.power.real, element.power.imag
        if element.own[0] in self._own:
            return (self._own[element.own[0]], p), (self._own.get(element.own[1], STEADY), q)
        active, reactive = self._term(element, False), self._term(element, True)
        if reactive is None and active is not None and element.kind != GENERATOR:
            is_share = self._found[str(self.owner(element, False)), False][1] is None
            reactive = active[0], q if is_share else active[1] * q / (p or np.inf)
        return active or (STEADY, p), reactive or (STEADY, q)

    def _term(self, element: Element, reactive: bool) -> Term | None:
        """A profile in MW is the total of those that follow it."""
        if (owner := self.owner(element, reactive)) is None:
            return None
        (row, unit), (total, count) = self._found[owner, reactive], self._totals[owner, reactive]
        size = _part(element, reactive)
        return row, size if unit is None else unit * (size / total if total else 1 / count)


def _part(element: Element, reactive: bool) -> float:
    return element.power.imag if reactive else element.power.real


def _check(name: str, values: Floats, is_share: bool) -> None:
    if np.isnan(values).all() or np.isinf(values).any():
        raise InputError(f"The {name} profile has no step with a value, or one that is infinite.")
    if is_share and (largest := np.nanmax(np.abs(values))) > _LARGEST_SHARE:
        raise InputError(
            f"The {name} profile reaches {largest:g}, but must be a share of the peak, such as 0.8. "
            "Divide it by its peak, or give --unit MW or --unit kW."
        )
