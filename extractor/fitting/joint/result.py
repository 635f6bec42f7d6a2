"""What a joint fit returns."""

import os
from dataclasses import dataclass
from functools import cached_property
from pathlib import Path

import numpy as np

from extractor.circuit.family import Family
from extractor.fitting.result import FitResult


@dataclass(frozen=True, eq=False)
class JointResult:
    """One device fitted at several biases. `family.select(...)` gives the model at any bias among them."""

    family: Family

    @cached_property
    def results(self) -> tuple[FitResult, ...]:
        """One for each measurement, in their order."""
        return tuple(map(FitResult, self.family.models))

    @property
    def shared(self) -> tuple[str, ...]:
        """The names of the values that are one for all biases."""
        return self.family.shared

    @property
    def left_out(self) -> dict[int, str]:
        """The indices in `results` of the biases that do not belong, each with the reason."""
        return {i: member.left_out for i, member in enumerate(self.family.members) if member.left_out}

    @property
    def error(self) -> float:
        """The median of the biases' errors, as a fraction."""
        return float(np.median([result.error for result in self.results]))

    @property
    def warnings(self) -> tuple[str, ...]:
        """About the family as a whole; each result has its own besides."""
        return self.family.warnings

    def save(self, directory: str | os.PathLike[str], report: bool = True) -> list[Path]:
        """Write model.json, model.cir, parameters.csv, biases.csv, touchstone/ and report.html."""
        from extractor.outputs import save_family

        return save_family(self.family, Path(directory), report)

    def _repr_html_(self) -> str:
        from extractor.outputs import notebook_html

        return notebook_html(self.family)

    def __repr__(self) -> str:
        strays = f", {len(self.left_out)} left out" if self.left_out else ""
        return f"<JointResult of {len(self.results)} biases: median error {100 * self.error:.2f} %{strays}>"


def loaded(given: object) -> object:
    """What a saved file holds, if `given` is its path."""
    from extractor.outputs import load

    return load(given) if isinstance(given, str | os.PathLike) else given
