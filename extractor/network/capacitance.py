"""Capacitance against voltage."""

from dataclasses import dataclass

import numpy as np

from extractor.arrays import FloatArray
from extractor.errors import InputError
from extractor.network.measurement import Source


@dataclass(frozen=True, eq=False)
class CapacitanceCurve:
    """Farads against volts, in the order measured. `voltage_name` is what the file calls the voltage."""

    voltage: FloatArray
    capacitance: FloatArray
    voltage_name: str = "vr"
    source: Source | None = None
    warnings: tuple[str, ...] = ()
    notes: tuple[str, ...] = ()

    def __post_init__(self) -> None:
        try:
            voltage, capacitance = (np.array(a, dtype=float) for a in (self.voltage, self.capacitance))
        except (TypeError, ValueError):
            raise InputError(f"{self.name}: voltages and capacitances must be real numbers.") from None
        if voltage.ndim != 1 or voltage.shape != capacitance.shape or not len(voltage):
            raise InputError(f"{self.name}: needs one capacitance for each voltage, and at least one.")
        if not np.isfinite(voltage + capacitance).all() or capacitance.min() <= 0:
            raise InputError(f"{self.name}: every value must be finite, and every capacitance above zero.")
        object.__setattr__(self, "voltage", voltage)
        object.__setattr__(self, "capacitance", capacitance)

    @property
    def name(self) -> str:
        return self.source.name if self.source else "C-V table"
