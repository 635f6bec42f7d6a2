"""S-parameters and noise parameters against frequency."""

from collections.abc import Mapping
from dataclasses import dataclass, field

from extractor.arrays import ComplexArray, FloatArray


@dataclass(frozen=True)
class Source:
    """The file that a measurement came from."""

    name: str
    sha256: str = ""
    format: str = ""


@dataclass(frozen=True, eq=False)
class NoiseParameters:
    """A two-port's noise on its own frequencies: `gamma_opt` is referred to 50 ohm, `rn` is in ohm."""

    frequency: FloatArray
    nf_min_db: FloatArray
    gamma_opt: ComplexArray
    rn: FloatArray


@dataclass(frozen=True, eq=False)
class Measurement:
    """S-parameters shaped (frequency, port, port) at one bias; frequency in Hz, ascending."""

    frequency: FloatArray
    s: ComplexArray
    z0: float | FloatArray | ComplexArray = 50.0
    noise: NoiseParameters | None = None
    bias: Mapping[str, float] = field(default_factory=dict)
    source: Source | None = None
    comments: tuple[str, ...] = ()
    warnings: tuple[str, ...] = ()
    notes: tuple[str, ...] = ()

    @property
    def ports(self) -> int:
        return self.s.shape[1]

    @property
    def name(self) -> str:
        return self.source.name if self.source else "measurement"
