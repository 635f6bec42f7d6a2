"""What a fit returns."""

import os
from abc import ABC, abstractmethod
from collections.abc import Mapping
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from extractor.circuit.family import Family
from extractor.circuit.model import Model
from extractor.circuit.summary import Estimate, FitSummary
from extractor.errors import InputError


class Judged(ABC):
    """What every kind of fit says of its own quality."""

    @property
    @abstractmethod
    def summary(self) -> FitSummary: ...

    @property
    def error(self) -> float:
        """Root mean square of the relative errors of the S-parameters, as a fraction."""
        return self.summary.error

    @property
    def verdict(self) -> str:
        """'good', 'fair' or 'poor'."""
        return self.summary.verdict

    @property
    def warnings(self) -> tuple[str, ...]:
        return self.summary.warnings


@dataclass(frozen=True, eq=False)
class FitResult(Judged):
    """A fitted model and how good it is. `lmfit` is lmfit's MinimizerResult; None for a bias of a joint fit."""

    model: Model
    lmfit: Any = None

    @property
    def summary(self) -> FitSummary:
        assert self.model.summary is not None
        return self.model.summary

    @property
    def parameters(self) -> Mapping[str, Estimate]:
        return self.model.parameters

    def save(self, directory: str | os.PathLike[str], report: bool = True) -> list[Path]:
        """Write model.json, model.cir, model.s2p, parameters.csv and report.html."""
        from extractor.outputs import save_model

        return save_model(self.model, Path(directory), report)

    def _repr_html_(self) -> str:
        from extractor.outputs import notebook_html

        return notebook_html(self.model)

    def __repr__(self) -> str:
        return f"<FitResult {self.model.topology}: error {100 * self.error:.2f} %, {self.verdict}>"


def as_model(given: Model | FitResult | str | os.PathLike[str] | None, option: str) -> Model | None:
    """The Model that an option names: itself, a fit's, a file's, or that of a family's middle bias."""
    found: object = given
    if isinstance(given, str | os.PathLike):
        from extractor.outputs import load

        found = load(given)
    if isinstance(found, FitResult):
        return found.model
    if isinstance(found, Family):
        return found._typical.model
    if found is None or isinstance(found, Model):
        return found
    raise InputError(f"{option}: needs the model of one fit, not a {type(found).__name__}.")
