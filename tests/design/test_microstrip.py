import pytest
import skrf
from skrf.media import MLine

from extractor.design.microstrip import (
    Substrate,
    effective_permittivity,
    line_impedance,
    line_length,
    line_width,
)


@pytest.mark.parametrize(
    "board", [Substrate(3.66, 0.508e-3, 35e-6), Substrate(4.4, 1.6e-3), Substrate(12.9, 1e-4, 3e-6)]
)
@pytest.mark.parametrize("impedance", [25.0, 50.0, 90.0])
def test_width_and_permittivity_agree_with_scikit_rf(board, impedance):
    width = line_width(board, impedance)
    line = MLine(
        skrf.Frequency.from_f([1e6, 12e9], unit="Hz"),
        w=width, h=board.height, t=board.thickness or None, ep_r=board.permittivity,
        tand=0, rho=1e-12, rough=0, diel="frequencyinvariant", disp="kirschningjansen",
    )  # fmt: skip
    assert line_impedance(board, width) == pytest.approx(impedance)
    assert line.z0_characteristic[0].real == pytest.approx(impedance, rel=3e-3)
    assert effective_permittivity(board, width, 12e9) == pytest.approx(line.ep_reff_f[1].real, rel=3e-3)


def test_a_line_in_air_is_as_long_as_light_travels():
    assert line_length(Substrate(1.0, 1e-3), 2e-3, 1e-9, 1e9) == pytest.approx(0.299792458)
