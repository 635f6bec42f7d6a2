"""An oscillator's design.cir started in ngspice, and measured from its waveform alone."""

import numpy as np

from tests.support import run_ngspice

STEPS_A_CYCLE = 100
# So small that a varactor stays linear.
KICK_AMPERE = 1e-9


def start_up(design, near, folder, vtune=None, cycles=60):
    """Frequency in Hz and growth rate in 1/s, over the last third of the run."""
    period = 1 / near
    circuit = f"""{design.spice}
X1 out 0 oscillator {"" if vtune is None else f"vtune={vtune!r}"}
Rload out 0 50
Ikick 0 out PWL(0 0 {period} 0 {1.2 * period} {KICK_AMPERE} {1.4 * period} 0)"""
    step = period / STEPS_A_CYCLE
    time, voltage = run_ngspice(circuit, f"tran {step} {cycles * period} 0 {step}", "v(out)", folder).T
    assert time[-1] > 0.999 * cycles * period, "the transient stopped early"
    rising = np.flatnonzero((voltage[:-1] < 0) & (voltage[1:] >= 0) & (time[1:] > 2 * time[-1] / 3))
    slopes = np.diff(voltage)[rising] / np.diff(time)[rising]
    crossings = time[rising] - voltage[rising] / slopes
    return 1 / np.diff(crossings).mean(), np.polyfit(crossings, np.log(slopes), 1)[0]
