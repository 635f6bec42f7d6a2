"""ngspice as a bias supply, network analyser and noise meter. It uses nothing of extractor.

A device is the text of `.subckt device in out common`. A sweep is (first Hz, last Hz, points), linear.
"""

import subprocess
import tempfile
from pathlib import Path

import numpy as np

KELVIN = 290.0
_FOUR_KT = 4 * 1.380649e-23 * KELVIN
_OPTIONS = f".options temp={KELVIN - 273.15} tnom={KELVIN - 273.15} reltol=1e-7 vntol=1e-10 abstol=1e-15"
# Sources (ohm, henry) whose four noise figures give the four noise parameters.
_NOISE_SOURCES = ((10.0, 0.0), (50.0, 0.0), (250.0, 0.0), (50.0, 2e-9))
_TRANSISTOR_VALUES = ("ic", "ib", "gm", "gpi", "go", "cpi", "cmu", "cbx")


def input_voltage(device, v_out, i_out, low=0.5, high=1.1):
    """The input voltage, between `low` and `high`, at which the output draws `i_out`."""
    table = _run(_biased(device, low, v_out), f"dc Vin {low} {high} 0.5m", "i(Vout)")
    return float(np.interp(np.log(i_out), np.log(np.maximum(-table[:, 1], 1e-30)), table[:, 0]))


def operating_point(device, v_in, v_out):
    """ngspice's own values for the bipolar Q1: ic, ib, gm, gpi, go, cpi, cmu (inner) and cbx (outer)."""
    named = "\n".join(f"let q_{name} = @q.x1.q1[{name}]" for name in _TRANSISTOR_VALUES)
    vectors = " ".join(f"q_{name}" for name in _TRANSISTOR_VALUES)
    table = _run(_biased(device, v_in, v_out), f"op\n{named}", vectors)
    return dict(zip(_TRANSISTOR_VALUES, table[0, 1:].tolist(), strict=True))


def s_parameters(device, sweep, v_in=0.0, v_out=0.0):
    """Frequencies, and 50-ohm S-parameters shaped (frequency, 2, 2)."""
    columns = []
    for drive in ((2, 0), (0, 2)):
        table = _run(_biased(device, v_in, v_out, drive), f"ac {_linear(sweep)}", "v(p1) v(p2)")
        columns.append(table[:, 1::2] + 1j * table[:, 2::2])
    return table[:, 0], np.stack(columns, axis=-1) - np.eye(2)


def noise_parameters(device, sweep, v_in, v_out):
    """Frequencies, NFmin in dB, the optimum source reflection and Rn in ohm.

    From a source Z the noise at the input is 4kT (Rn + Gn |Z|² + 2 Re(C Z)), linear in Rn, Gn and C.
    """
    rows, powers = [], []
    for source in _NOISE_SOURCES:
        analysis = f"noise v(p2) Vin {_linear(sweep)}\nsetplot noise1"
        frequency, voltage = _run(_biased(device, v_in, v_out, (1, 0), source), analysis, "inoise_spectrum").T
        z = source[0] + 2j * np.pi * frequency * source[1]
        rows.append(np.column_stack([np.ones(len(z)), np.abs(z) ** 2, 2 * z.real, 2 * z.imag]))
        powers.append(voltage**2 / _FOUR_KT)
    rn, gn, real, imag = np.linalg.solve(np.stack(rows, 1), np.stack(powers, 1)[..., None])[..., 0].T
    reactance = -imag / gn
    best = np.sqrt(rn / gn - reactance**2) + 1j * reactance
    return frequency, 10 * np.log10(1 + 2 * (real + gn * best.real)), (best - 50) / (best + 50), rn


def _biased(device, v_in, v_out, drive=(0, 0), source=(50.0, 0.0)):
    """The terminations are ideal bias tees: next to nothing at DC, and without noise."""
    return f"""{device}
Vin s1 0 dc {v_in} ac {drive[0]}
Rin s1 s3 1m ac={source[0]} noisy=0
Lin s3 p1 {source[1]}
X1 p1 p2 0 device
Rout s2 p2 1m ac=50 noisy=0
Vout s2 0 dc {v_out} ac {drive[1]}
{_OPTIONS}"""


def _linear(sweep):
    first, last, points = sweep
    return f"lin {points} {first} {last}"


def _run(circuit, analysis, vectors):
    control = f"set numdgt=15\nset wr_singlescale\n{analysis}\nwrdata table.txt {vectors}\nquit"
    with tempfile.TemporaryDirectory() as folder:
        Path(folder, "deck.cir").write_text(f"bench\n{circuit}\n.control\n{control}\n.endc\n.end\n")
        done = subprocess.run(["ngspice", "-b", "deck.cir"], cwd=folder, capture_output=True, text=True)
        if not Path(folder, "table.txt").exists():
            raise RuntimeError(f"ngspice failed:\n{done.stdout}{done.stderr}")
        return np.loadtxt(Path(folder, "table.txt"), ndmin=2)
