"""Equivalent circuits of microwave transistors from measured S-parameters."""

import importlib
from typing import TYPE_CHECKING, Any

from extractor.errors import ExtractorWarning, InputError
from extractor.version import VERSION as __version__

if TYPE_CHECKING:
    from extractor.circuit.model import Model
    from extractor.fitting.api import fit
    from extractor.fitting.result import FitResult
    from extractor.network.measurement import Measurement, NoiseParameters
    from extractor.outputs import load
    from extractor.readers.api import read, read_all

# Each name is imported on first use, so that `extractor --help` does not wait for NumPy.
_HOMES = {
    "Model": "circuit.model",
    "fit": "fitting.api",
    "FitResult": "fitting.result",
    "Measurement": "network.measurement",
    "NoiseParameters": "network.measurement",
    "load": "outputs",
    "read": "readers.api",
    "read_all": "readers.api",
}


def __getattr__(name: str) -> Any:
    if name not in _HOMES:
        raise AttributeError(f"module 'extractor' has no attribute {name!r}")
    return getattr(importlib.import_module(f"extractor.{_HOMES[name]}"), name)
