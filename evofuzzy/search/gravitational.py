"""Gravitational search: better points are heavier, and pull the others toward them."""

from dataclasses import dataclass

import numpy as np

from evofuzzy.arrays import Floats
from evofuzzy.search.protocol import State, generator
from evofuzzy.search.settings import Limits, generations_setting, population_setting
from evofuzzy.search.vector import VectorSearch
from evofuzzy.settings import Settings, setting


@dataclass(frozen=True)
class GravitationalSettings(Settings):
    population: int = population_setting(30)
    generations: int = generations_setting(200)
    gravity: float = setting(1.0, "initial pull, as a share of each variable's range", low=0)
    decay: float = setting(8.0, "gravity falls by exp(-decay) while cooling", low=0)
    cooling: int = setting(200, "generations over which gravity and the attractors dwindle", low=1)


@dataclass(frozen=True)
class LimitedSettings(Limits, GravitationalSettings):
    """For a user's own problem."""


class GravitationalSearch(VectorSearch):
    """The state also holds `velocities`, as shares of each variable's range."""

    SETTINGS = LimitedSettings

    def propose(self, state: State, random: np.random.Generator) -> Floats:
        return state["points"] + self._velocities(state, random) * self.context.span

    def select(self, state: State, points: Floats, scores: Floats) -> State:
        velocities = self._velocities(state, generator(self.seed, len(state["history"])))
        return {"points": points, "scores": scores, "velocities": velocities}

    def _velocities(self, state: State, random: np.random.Generator) -> Floats:
        span = np.where(self.context.span > 0, self.context.span, 1.0)
        places = state["points"] / span
        masses = _masses(state["scores"])
        cooled = min(len(state["history"]) / self.settings.cooling, 1.0)
        gravity = self.settings.gravity * np.exp(-self.settings.decay * cooled)
        attractors = max(1, round(len(places) * (1 - cooled)))
        pull = np.zeros_like(places)
        for attractor in np.argsort(-masses, kind="stable")[:attractors]:
            toward = places[attractor] - places
            distance = np.sqrt((toward**2).sum(axis=1, keepdims=True)) + 1e-12
            pull += random.random(places.shape) * masses[attractor] * toward / distance
        return random.random(places.shape) * state.get("velocities", 0.0) + gravity * pull


def _masses(scores: Floats) -> Floats:
    """Shares of the total mass: none for the worst point, or for one that has no score."""
    scored = np.isfinite(scores)
    masses = np.where(scored, scores[scored].max(initial=-np.inf) - np.where(scored, scores, 0), 0)
    if not masses.any():
        masses = scored * 1.0 if scored.any() else np.ones(len(scores))
    return masses / masses.sum()
