"""The search: many candidates are judged at one frequency, and a few of them by their poles."""

from collections.abc import Sequence
from dataclasses import dataclass, field

import numpy as np

from extractor.arrays import FloatArray
from extractor.design.oscillator.candidates import GENES, Candidates, Estimates
from extractor.design.oscillator.circuit import Circuit
from extractor.design.oscillator.layout import Layout
from extractor.design.oscillator.merit import HOPELESS, OUT_OF_RANGE, SOUND, first_cost, mode_cost

# Candidates in a layout's first, random generation and in each later one.
_FOUNDERS, _BROOD = 2000, 500
# Generations judged at one frequency only; then with poles: as a rule, and while no design is sound.
_FIRST_ROUNDS, _ROUNDS, _MOST_ROUNDS = 5, 11, 14
# A family can settle on an unwanted mode that it cannot shake off; a fresh start often has none.
_STARTS = 5
# A design that costs less than this after the first start, the second, or a later one ends the search. The
# first is about a loaded Q of 12.
_GOOD_ENOUGH = (-1.3, 0.5, SOUND)
_PARENTS, _CHECKS = 24, 6
# After this many generations, a layout that trails a sound design by this much is given up.
_PATIENCE, _TRAILING = 3, 0.5
# How often a gene is drawn anew, so that a part can appear or vanish.
_FRESH_GENES = 0.08


@dataclass(frozen=True, eq=False)
class Found:
    cost: float
    circuit: Circuit
    genes: FloatArray
    gain_margin: float
    margin: float
    loaded_q: float


@dataclass
class _Family:
    """The candidates of one layout."""

    candidates: Candidates
    layout: Layout
    random: np.random.Generator
    found: list[Found] = field(default_factory=list)

    def __post_init__(self) -> None:
        self._judge(self.random.random((_FOUNDERS, GENES)))

    @property
    def cost(self) -> float:
        return self.found[0].cost if self.found else HOPELESS

    def breed(self) -> None:
        """The next generation: from those whose poles are known, or else from the most promising."""
        parents = np.array([one.genes for one in self.found]) if self.found else self.promising
        ranks = (len(parents) * self.random.random(_BROOD) ** 2).astype(int)
        steps = np.exp(self.random.uniform(np.log(0.01), np.log(0.25), (_BROOD, 1)))
        moved = self.random.random((_BROOD, GENES)) < 0.5
        genes = parents[ranks] + moved * steps * self.random.standard_normal((_BROOD, GENES))
        fresh = self.random.random(genes.shape) < _FRESH_GENES
        genes = np.where(fresh, self.random.random(genes.shape), np.clip(genes, 0, 1))
        self._judge(genes if self.found else np.vstack([parents, genes]))

    def check(self) -> None:
        """Find the poles of the best few, and of some others: the best may all share one unwanted mode."""
        hopeful = np.argsort(self.costs, kind="stable")[: np.count_nonzero(self.costs < self.cost - 0.01)]
        best, rest = hopeful[: _CHECKS // 2], hopeful[_CHECKS // 2 :]
        others = (
            rest[np.unique((len(rest) * self.random.random(_CHECKS // 2) ** 2).astype(int))]
            if len(rest)
            else rest
        )
        for index in (*best, *others):
            if self.costs[index] < self.cost:
                self._check(int(index))

    def _check(self, index: int) -> None:
        present = ((name, float(value[index])) for name, value in self.estimates.values.items())
        values = {name: float(f"{value:.9g}") for name, value in present if not np.isnan(value)}
        circuit = Circuit(self.candidates.device, self.layout, self.candidates.request, values)
        gain_margin = float(self.estimates.gain_margin[:, index].mean())
        first = float(self.costs[index])
        cost = first + mode_cost(circuit, self.candidates.points, gain_margin, self.cost - first)
        if cost < self.cost:
            least = (
                float(figure[:, index].min()) for figure in (self.estimates.margin, self.estimates.loaded_q)
            )
            self.found = [Found(cost, circuit, self.genes[index], gain_margin, *least), *self.found[:3]]

    def _judge(self, genes: FloatArray) -> None:
        self.genes = genes
        self.estimates: Estimates = self.candidates.estimates(self.layout, genes)
        self.costs = first_cost(self.estimates, self.candidates.request)
        self.promising = genes[np.argsort(self.costs, kind="stable")[:_PARENTS]]


def best_of_each(candidates: Candidates, layouts: Sequence[Layout], seed: int) -> list[Found]:
    """The best oscillator of each layout that gave one, the best of all first."""
    best: dict[Layout, Found] = {}
    for start in range(_STARTS):
        for found in _evolve(_families(candidates, layouts, seed, start)):
            layout = found.circuit.layout
            if layout not in best or found.cost < best[layout].cost:
                best[layout] = found
        lowest = min((found.cost for found in best.values()), default=HOPELESS)
        # Nothing outside the transistor is likely to cure a model that grows by itself.
        incurable = lowest >= OUT_OF_RANGE or (lowest >= SOUND and candidates.device.own_modes)
        if lowest < _GOOD_ENOUGH[min(start, 2)] or (start and incurable):
            break
    return sorted(best.values(), key=lambda found: found.cost)


def _evolve(families: list[_Family]) -> list[Found]:
    running = families
    for generation in range(_MOST_ROUNDS):
        for family in running:
            family.check()
        best = min(family.cost for family in families)
        if generation >= _PATIENCE and best < SOUND:
            running = [family for family in running if family.cost < best + _TRAILING]
            if generation >= _ROUNDS:
                break
        for family in running:
            family.breed()
    return [family.found[0] for family in families if family.found]


def is_possible(candidates: Candidates, layouts: Sequence[Layout], seed: int) -> bool:
    """Whether a short search finds a sound oscillator."""
    families = _families(candidates, layouts, seed)
    for _ in range(_PATIENCE):
        for family in families:
            if family.costs.min() < SOUND:
                family.check()
                if family.cost < SOUND:
                    return True
                family.breed()
    return False


def _families(candidates: Candidates, layouts: Sequence[Layout], seed: int, start: int = 0) -> list[_Family]:
    families = [
        _Family(candidates, layout, np.random.default_rng([seed, start, *layout.arrangement.encode()]))
        for layout in layouts
    ]
    for _ in range(_FIRST_ROUNDS):
        for family in families:
            family.breed()
    return families
