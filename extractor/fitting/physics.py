"""What physics says of a chip's values, whatever the fit would like."""

import math
from collections.abc import Mapping
from dataclasses import replace

from extractor.circuit.netlist import Netlist
from extractor.circuit.poles import growing_frequencies
from extractor.circuit.summary import Estimate
from extractor.fitting.data import Data
from extractor.network.bias import operating_point
from extractor.units import BOLTZMANN, ELECTRON_CHARGE, format_quantity

# Room above Ic/VT for a room that is cooler than stated; and, before the data count as contradicting the
# bias, for a current that the file rounds.
_GM_ROOM, _GM_ALLOWANCE = 1.035, 1.1
# Neither the current nor the temperature is known to better than this.
_LEAST_GM_SPREAD = 0.04
# Modes are sought up to this many times the top of the band.
_MODES_UP_TO = 10.0
# No electron is in transit for longer than this many of the chip's own time constants Cgs/gm or C_pi/gm.
_LONGEST_TRANSIT = 3.0


def device_of(netlist: Netlist) -> str:
    """'bjt' or 'fet' for the built-in chips and what was grown from them; otherwise empty."""
    names = {*netlist.typical_values, *netlist.constants}
    if names >= {"gm", "C_pi", "shot_c"} or names >= {"alpha0", "r_e", "C_e"}:
        return "bjt"
    return "fet" if names >= {"gm", "Cgs", "T_d"} else ""


def ideal_transconductance(netlist: Netlist, bias: Mapping[str, float]) -> float | None:
    """Ic/VT, which a bipolar's intrinsic gm cannot exceed; None if the current is unknown."""
    point = operating_point(bias)
    current = abs(point.get("ic", point.get("i_out", 0.0)))
    if device_of(netlist) != "bjt" or current == 0:
        return None
    return current * ELECTRON_CHARGE / (BOLTZMANN * netlist.fixed_values["temperature"])


def with_physical_limits(netlist: Netlist, data: Data) -> tuple[Netlist, tuple[str, ...]]:
    """Bounds and priors from the bias and the temperature, and a warning if the data contradict them."""
    parameters = {parameter.name: parameter for parameter in netlist.parameters}
    warnings: tuple[str, ...] = ()
    if device_of(netlist) == "fet" and "T_g" in parameters:
        ambient = netlist.fixed_values["temperature"]
        parameters["T_g"] = replace(parameters["T_g"], low=ambient, typical=1.1 * ambient, high=20 * ambient)
    ideal, seen = ideal_transconductance(netlist, data.measurement.bias), data.scales["data_gm"]
    if ideal and seen > _GM_ALLOWANCE * ideal:
        warnings = (
            f"Unphysical: the data show a transconductance of {format_quantity(seen, 'S')}, but the stated current "
            f"allows a bipolar transistor only Ic/VT = {format_quantity(ideal, 'S')}. Check the bias and the "
            "temperature; the fit does not use them.",
        )
    elif ideal and data.checked.has_gain:
        # gm lies between what the data show, which emitter resistance lowers, and the ideal, which heating and
        # high injection keep it from. It is usually nearer the ideal.
        span, most = math.log(ideal / min(seen, ideal)), _GM_ROOM * max(ideal, seen)
        likely, spread = ideal * math.exp(-0.3 * span), math.exp(max(0.35 * span, _LEAST_GM_SPREAD))
        if "gm" in parameters and parameters["gm"].low < likely < most < parameters["gm"].high:
            parameters["gm"] = replace(parameters["gm"], typical=likely, high=most, spread=spread)
        if "alpha0" in parameters and "r_e" in parameters and parameters["r_e"].low < 1 / most:
            parameters["r_e"] = replace(
                parameters["r_e"], low=1 / most, typical=max(parameters["r_e"].typical, 1 / ideal)
            )
    return replace(netlist, parameters=tuple(parameters.values())), warnings


def shot_noise_of_bias(
    netlist: Netlist, values: Mapping[str, float], bias: Mapping[str, float]
) -> dict[str, float]:
    """Without measured noise: the factor that makes the collector's shot noise 2q·Ic for the stated current."""
    ideal = ideal_transconductance(netlist, bias)
    if (
        not ideal
        or not {"shot_c", "gm"} <= values.keys()
        or not 1 / _GM_ALLOWANCE <= ideal / values["gm"] < 30
    ):
        return {}
    return {"shot_c": ideal / values["gm"]}


def self_oscillations(netlist: Netlist, values: Mapping[str, float], top: float) -> list[float]:
    """Where a built-in chip's circuit, fitted up to `top` Hz, would oscillate between 50-ohm ports."""
    return growing_frequencies(netlist, values, _MODES_UP_TO * top) if device_of(netlist) else []


def unphysical_values(
    netlist: Netlist, estimates: Mapping[str, Estimate], bias: Mapping[str, float]
) -> list[str]:
    """A warning for each value whose whole interval is beyond what the device can have."""
    warnings = []
    ideal = ideal_transconductance(netlist, bias)
    gm = estimates.get("gm")
    if ideal and gm and gm.interval[0] > _GM_ALLOWANCE * ideal:
        warnings.append(
            f"Unphysical: gm = {format_quantity(gm.value, 'S')} exceeds Ic/VT = {format_quantity(ideal, 'S')}."
        )
    if not device_of(netlist):
        return warnings
    charge, delay = estimates.get("C_pi") or estimates.get("Cgs"), estimates.get("tau")
    if gm and charge and delay and delay.interval[0] * gm.interval[0] > _LONGEST_TRANSIT * charge.interval[1]:
        warnings.append(
            f"Unphysical: tau = {format_quantity(delay.value, 's')} is far longer than the chip's charging time. "
            "It probably stands in for a fixture that was not de-embedded."
        )
    for name, estimate in estimates.items():
        if estimate.unit in ("ohm", "F", "H") and estimate.value < 0:
            warnings.append(f"Unphysical: {name} is negative.")
    return warnings
