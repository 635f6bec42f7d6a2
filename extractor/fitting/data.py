"""A measurement made ready for fitting: at 50 ohm, within the band, the right way round, and weighted."""

from dataclasses import dataclass, replace

import numpy as np

from extractor.errors import refusal
from extractor.fitting.observed import Observed, is_possible, observe
from extractor.fitting.options import Options
from extractor.fitting.scales import data_scales
from extractor.network.checks import Checked, check_transistor
from extractor.network.measurement import Measurement, NoiseParameters
from extractor.units import format_quantity


@dataclass(frozen=True, eq=False)
class Data:
    """`measurement` carries the warnings and notes so far. `noise` is what of its noise is to be fitted."""

    measurement: Measurement
    checked: Checked
    observed: Observed
    scales: dict[str, float]
    noise: NoiseParameters | None

    @property
    def numbers(self) -> int:
        """How many real numbers the S-parameters hold."""
        return 2 * int(np.count_nonzero(self.observed.weight))


def prepare_data(measurement: Measurement, options: Options) -> Data:
    measurement = measurement.renormalized()
    low, high = options.band or (0.0, np.inf)
    if measurement.frequency[0] == 0 and low == 0:
        measurement = replace(measurement, notes=(*measurement.notes, "The 0 Hz row is left out of the fit."))
    low = max(low, np.finfo(float).tiny)
    if not np.any((measurement.frequency >= low) & (measurement.frequency <= high)):
        wanted = " to ".join(format_quantity(end, "Hz") for end in options.band or ())
        where = f"in the band {wanted}" if wanted else "above 0 Hz"
        raise refusal(
            measurement.name, None, f"no point lies {where}; the data cover {measurement.band_text}."
        )
    checked = check_transistor(measurement.within(low, high))
    measurement = checked.measurement
    if not measurement.s.any():
        raise refusal(measurement.name, None, "every S-parameter is zero, so there is nothing to fit.")
    if checked.outliers:
        note = "Outliers are left out of the fit and the verdict, but count in the error."
        measurement = replace(measurement, notes=(*measurement.notes, note))
    outliers = np.array(checked.outliers, dtype=np.int64)
    observed = observe(measurement.frequency, measurement.s, options.weighting, outliers)
    sound = np.delete(np.arange(len(measurement.frequency)), outliers)
    scales = data_scales(measurement.frequency[sound], measurement.s[sound])
    noise = usable_noise(measurement) if options.noise else None
    if noise and (impossible := noise.frequency[~is_possible(noise)]).size:
        warning = (
            f"The noise data are impossible at {impossible.size} of {len(noise.frequency)} frequencies, first at "
            f"{format_quantity(impossible[0], 'Hz')}: Rn is too small for that NFmin and optimum source. The fit "
            "follows those two, and gives Rn little weight."
        )
        measurement = replace(measurement, warnings=(*measurement.warnings, warning))
    return Data(measurement, checked, observed, scales, noise)


def usable_noise(measurement: Measurement) -> NoiseParameters | None:
    """The noise points that a circuit could have, within the band of the S-parameters."""
    noise = measurement.noise
    if noise is None:
        return None
    inside = (noise.frequency > 0) & (noise.frequency <= measurement.frequency[-1] * (1 + 1e-9))
    kept = (
        inside
        & (noise.nf_min_db >= 0)
        & (noise.nf_min_db < 100)
        & (abs(noise.gamma_opt) < 1)
        & (noise.rn >= 0)
    )
    if not kept.any():
        return None
    return NoiseParameters(
        noise.frequency[kept], noise.nf_min_db[kept], noise.gamma_opt[kept], noise.rn[kept]
    )
