"""The circuit of each bias: the device's own where it amplifies, and a passive chip where it is cold."""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from extractor.circuit.library import load_netlist
from extractor.circuit.netlist import Netlist, Parameter
from extractor.circuit.summary import Change
from extractor.fitting.constraints import Constrained, constrain, unknown_names
from extractor.fitting.data import Data
from extractor.fitting.joint.block import Block
from extractor.fitting.observed import Observed
from extractor.fitting.options import Options
from extractor.fitting.physics import device_of, ideal_transconductance
from extractor.network.bias import operating_point

# A transistor that is nearly off has no gain, but S21 still leads S12 by more than this calibration error.
_FORWARD_LEAD = 1.15
# Volts on the output below which it counts as unbiased.
_NO_VOLTAGE = 0.01
# Heating and high injection keep a bipolar's intrinsic gm near this share of Ic/VT, within this factor.
_NEAR_IDEAL, _GM_SPREAD = 0.8, 1.35


def is_cold(data: Data) -> bool:
    if data.checked.has_gain or data.measurement.ports != 2:
        return False
    s, volts = data.measurement.s, operating_point(data.measurement.bias).get("v_out", np.inf)
    return abs(volts) < _NO_VOLTAGE or bool(
        np.linalg.norm(s[:, 1, 0]) < _FORWARD_LEAD * np.linalg.norm(s[:, 0, 1])
    )


def cold_form(netlist: Netlist) -> Netlist:
    """The same package and access resistances around a cold chip; a user's own chip stays as it is."""
    device = device_of(netlist)
    if not device:
        return netlist
    template = load_netlist(f"{device}-die-cold")
    pads = set.intersection(
        *({e.name for e in load_netlist(name).elements} for name in ("bjt-die", "fet-die"))
    )
    chip = [element for element in template.elements if element.name not in pads]
    replaced = {element.name for element in chip} | (
        {"Ce", "Cc"} if "alpha0" in netlist.typical_values else set()
    )
    elements = (*(e for e in netlist.elements if e.name not in replaced and e.kind not in "GN"), *chip)
    used = set().union(*(element.names for element in elements))
    declared = {parameter.name: parameter for parameter in netlist.parameters}
    parameters = {name: parameter for name, parameter in declared.items() if name in used}
    for parameter in template.parameters:
        stays = parameter.name in declared and declared[parameter.name].shared
        if parameter.group == "chip" and not stays and parameter.name not in netlist.constants:
            parameters[parameter.name] = replace(parameter, shared=False)
    return replace(netlist, elements=elements, parameters=tuple(parameters.values()))


@dataclass(frozen=True, eq=False)
class Bias:
    """One measurement of a family. `noise_weight` is the misfit that the noise's tolerances would add."""

    data: Data
    cold: bool
    noise_weight: float = 0.0


@dataclass(frozen=True, eq=False)
class Circuit:
    """A topology with what has been `added` to it. The priors of its shared values come from `typical`."""

    topology: str
    netlist: Netlist
    typical: Data
    options: Options
    changes: tuple[Change, ...] = ()

    def form(self, cold: bool) -> Netlist:
        return cold_form(self.netlist) if cold else self.netlist

    def constrained(self, biases: Sequence[Bias]) -> list[Constrained]:
        """Each bias's netlist, with its own priors for its own values and everyone's for the shared ones."""
        forms = {cold: self.form(cold) for cold in {False, *(bias.cold for bias in biases)}}
        other_form = cold_form(self.netlist) if True in forms else self.netlist
        options = {
            False: _without(
                self.options,
                set(unknown_names(self.netlist, self.options)) - set(unknown_names(other_form, self.options)),
            ),
            True: _without(self.options, set(unknown_names(other_form, self.options))),
        }
        reference = constrain(self.netlist, self.typical, options[False]).netlist
        shared = {parameter.name: parameter for parameter in reference.parameters if parameter.shared}
        found = []
        for bias in biases:
            own = constrain(forms[bias.cold], bias.data, options[bias.cold])
            ideal = ideal_transconductance(own.netlist, bias.data.measurement.bias)
            parameters = tuple(
                shared.get(p.name) or _near_ideal(p, ideal, own) for p in own.netlist.parameters
            )
            found.append(replace(own, netlist=replace(own.netlist, parameters=parameters)))
        return found

    def blocks(self, biases: Sequence[Bias], observed: Sequence[Observed]) -> list[Block]:
        first: dict[tuple[bool, bool], Block] = {}
        blocks = []
        for bias, own, points in zip(biases, self.constrained(biases), observed, strict=True):
            kind = bias.cold, len(points.noise_frequency) > 0
            if kind not in first:
                first[kind] = Block(own.netlist, points, own.carried, self.options.threads)
            blocks.append(first[kind].sibling(own.netlist, points))
        return blocks


def typical_data(biases: Sequence[Bias]) -> Data:
    """A stand-in for the whole family, with the median size of those that amplify and no particular bias."""
    data = [bias.data for bias in biases if not bias.cold] or [bias.data for bias in biases]
    sizes = {name: [d.scales[name] for d in data if np.isfinite(d.scales[name])] for name in data[0].scales}
    scales = {name: float(np.median(values)) if values else np.nan for name, values in sizes.items()}
    return replace(data[0], scales=scales, measurement=replace(data[0].measurement, bias={}))


def _near_ideal(parameter: Parameter, ideal: float | None, own: Constrained) -> Parameter:
    """Over a sweep, 1/gm falls as VT/Ic and the emitter resistance is what remains: that tells them apart."""
    if parameter.name != "gm" or not ideal or own.warnings or "gm" in own.started:
        return parameter
    likely = _NEAR_IDEAL * ideal
    return (
        replace(parameter, typical=likely, spread=_GM_SPREAD)
        if parameter.low < likely < parameter.high
        else parameter
    )


def _without(options: Options, names: set[str]) -> Options:
    """Options may name a value that only the other form of the chip has."""
    fix, start, bounds = (
        {name: value for name, value in given.items() if name not in names}
        for given in (options.fix, options.start, options.bounds)
    )
    return replace(options, fix=fix, start=start, bounds=bounds)  # type: ignore[arg-type]
