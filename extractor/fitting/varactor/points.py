"""From whatever was given to the diode's points, by rising reverse voltage."""

from collections.abc import Mapping
from dataclasses import replace
from typing import Any

import numpy as np

from extractor.circuit.varactor_record import mounted_impedance
from extractor.errors import InputError
from extractor.fitting.varactor.cold import is_transistor, junction_points
from extractor.fitting.varactor.inputs import (
    Points,
    curve_points,
    in_reverse,
    load_inputs,
    split_selection,
    swept_voltage,
    told_of,
    within_band,
)
from extractor.fitting.varactor.mount import check_diode, likely_delays, recognise, sketch
from extractor.fitting.varactor.observations import sweeps_of
from extractor.network.bias import Selection
from extractor.network.measurement import Measurement


def gather(
    given: Any,
    connection: str | None,
    junction: str | None,
    band: tuple[float, float] | None,
    select: str | Selection | None,
    reading: Mapping[str, Any],
) -> tuple[Points, str]:
    """The points, and how the diode is mounted if they are S-parameters."""
    by_voltage, by_others = split_selection(select)
    measurements, curves = load_inputs(given, by_others, reading)
    if curves:
        for option, value in {"connection": connection, "junction": junction, "band": band}.items():
            if value is not None:
                raise InputError(f"--{option} is for S-parameters, but {curves[0].name} is a C-V table.")
        return in_reverse(curve_points(curves), by_voltage), ""
    if connection and junction:
        raise InputError("--connection is for a diode and --junction for a transistor: give only one.")
    measurements = [within_band(measurement, band) for measurement in measurements]
    if junction or (connection is None and is_transistor(measurements)):
        return in_reverse(junction_points(measurements, junction), by_voltage), ""
    check_diode(measurements, connection)
    name, voltage = swept_voltage(measurements)
    mounted = connection or recognise(measurements)
    sweeps = sweeps_of(measurements, mounted)
    first = sketch(sweeps, likely_delays(sweeps)[0])
    points = Points(
        voltage, first.capacitance, name, measurements=tuple(measurements), **told_of(measurements)
    )
    if mounted != "one-port" and not connection:
        points = points.told([f"The diode is in {mounted}, by the data. --connection overrules that."])
    points = _without_conduction(in_reverse(points, by_voltage), mounted)
    pairs = zip(points.measurements, points.voltage.tolist(), strict=True)
    return replace(points, measurements=tuple(replace(m, bias={"vr": v}) for m, v in pairs)), mounted


def _without_conduction(points: Points, connection: str) -> Points:
    """The model has no forward current."""
    conducts = (points.voltage < 0) & [_is_resistive(m, connection) for m in points.measurements]
    if not conducts.any() or conducts.all():
        return points
    listed = ", ".join(f"{voltage:g} V" for voltage in points.voltage[conducts])
    warning = f"The diode conducts at a reverse voltage of {listed}, so that is left out."
    return points.taken(np.flatnonzero(~conducts)).told(warnings=[warning])


def _is_resistive(measurement: Measurement, connection: str) -> bool:
    """At the lowest frequencies a blocking diode has a Q far above 3."""
    z = mounted_impedance(measurement.s[:3], connection)
    return bool(np.median(3 * z.real + z.imag) > 0)
