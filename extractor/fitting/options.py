"""What a user may ask of a fit, checked once."""

import math
import numbers
from collections.abc import Callable, Collection, Mapping
from dataclasses import dataclass, field

from extractor.circuit.model import Model
from extractor.errors import InputError
from extractor.fitting.refine import METHODS

# Called with a stage's name and the fraction of the whole that is done.
Progress = Callable[[str, float], None]


@dataclass(frozen=True)
class Effort:
    starts: int
    restarts: int  # in each generation of partly redrawn minima
    generations: int  # at most
    most_added: int
    candidates: int  # refitted for each element that is added
    samples: int  # refits to perturbed data, behind the intervals


EFFORTS = {
    "quick": Effort(24, 8, 2, 2, 4, 48),
    "normal": Effort(64, 16, 28, 6, 12, 96),
    "thorough": Effort(512, 64, 60, 10, 30, 400),
}


@dataclass(frozen=True)
class Options:
    """The keyword arguments of `fit`. Values in `fix`, `start` and `bounds` may still be a user's text."""

    seed: int = 0
    device: str | None = None
    band: tuple[float, float] | None = None
    fix: Mapping[str, float | str] = field(default_factory=dict)
    start: Mapping[str, float | str] = field(default_factory=dict)
    bounds: Mapping[str, tuple[float | str, float | str] | str] = field(default_factory=dict)
    start_from: Model | None = None
    causal: bool = False
    weighting: str | Mapping[str, float] = "relative"
    method: str = "least_squares"
    effort: str = "normal"
    package: Model | None = None
    noise: bool = True
    temperature: float | None = None
    threads: int | None = None
    progress: Progress | None = None

    def __post_init__(self) -> None:
        _check_choice("effort", self.effort, EFFORTS)
        _check_choice("method", self.method, METHODS)
        if self.device is not None:
            _check_choice("device", self.device, ("bjt", "fet"))
        if not isinstance(self.seed, numbers.Integral) or self.seed < 0:
            raise InputError(f"seed: {self.seed!r} is not a whole number of zero or more.")
        if self.threads is not None and not (isinstance(self.threads, numbers.Integral) and self.threads > 0):
            raise InputError(f"threads: {self.threads!r} is not a whole number of one or more.")
        if self.temperature is not None and not (_is_number(self.temperature) and 0 < self.temperature < 1e4):
            raise InputError(f"temperature: {self.temperature!r} is not between 0 and 10,000 kelvin.")
        if self.band is not None:
            ends = list(self.band) if isinstance(self.band, Collection) else []
            if len(ends) != 2 or not all(map(_is_number, ends)) or not 0 <= ends[0] < ends[1]:
                raise InputError(f"band: {self.band!r} is not (low, high) in Hz, with low below high.")
        for name in ("fix", "start", "bounds"):
            if not isinstance(getattr(self, name), Mapping):
                raise InputError(f"{name}: give a mapping from parameter names to values.")

    @property
    def plan(self) -> Effort:
        return EFFORTS[self.effort]

    def report(self, stage: str, fraction: float) -> None:
        if self.progress:
            self.progress(stage, fraction)


def _is_number(value: object) -> bool:
    return isinstance(value, numbers.Real) and not math.isnan(value)


def _check_choice(option: str, value: object, choices: Collection[str]) -> None:
    if not isinstance(value, str) or value not in choices:
        raise InputError(f"{option}: {value!r} is not one of {', '.join(choices)}.")
