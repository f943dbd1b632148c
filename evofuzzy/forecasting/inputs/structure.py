"""The choices behind a model's inputs that no gradient reaches, and that a search may change."""

from dataclasses import dataclass, field


@dataclass(frozen=True)
class Structure:
    """Days count half after `usual_days` in the usual load, after `recent_days` in the recent one,
    and after `compared_days` in the changes from which effects are learnt.

    `price`, `roughness` and `timing_price` multiply the penalties on an effect's terms, on their
    wiggles over the day, and on a line's changes over the day. `memory` multiplies the half-life of
    the training rows. `ignored_days` are classes of special day that count as ordinary.
    """

    usual_days: float = 8.0
    recent_days: float = 2.0
    compared_days: float = 1.0
    price: float = 1.0
    roughness: float = 1.0
    timing_price: float = 1.0
    memory: float = 1.0
    ignored_days: list[str] = field(default_factory=list)
