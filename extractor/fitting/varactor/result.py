"""What a varactor's fit returns."""

import os
from collections.abc import Mapping
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from extractor.circuit.summary import Estimate, FitSummary
from extractor.circuit.varactor import Varactor
from extractor.fitting.result import Judged


@dataclass(frozen=True, eq=False)
class VaractorResult(Judged):
    """A fitted diode and how good it is. `lmfit` is lmfit's MinimizerResult; None for a smoothed table.

    `error` is that of the S-parameters over all biases, or the capacitance's relative RMS.
    """

    model: Varactor
    lmfit: Any = None

    @property
    def summary(self) -> FitSummary:
        assert self.model.record is not None
        return self.model.record.summary

    @property
    def parameters(self) -> Mapping[str, Estimate]:
        """Cj0, Vj, M, Rs, Ls and Cp. A value that the data cannot give is NaN."""
        return self.model.parameters

    def save(self, directory: str | os.PathLike[str], report: bool = True) -> list[Path]:
        """Write model.json, model.cir, parameters.csv, bias.csv and report.html."""
        from extractor.outputs import save_varactor

        return save_varactor(self.model, Path(directory), report)

    def _repr_html_(self) -> str:
        from extractor.outputs import notebook_html

        return notebook_html(self.model)

    def __repr__(self) -> str:
        form = "junction law" if self.model.table is None else "table"
        return f"<VaractorResult {form}: error {100 * self.error:.2f} %, {self.verdict}>"
