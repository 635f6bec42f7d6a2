"""The options that steer a fit, the same on every command that fits."""

import re
from collections.abc import Sequence
from pathlib import Path
from typing import Annotated, Any

import typer

from extractor.errors import InputError
from extractor.units import parse_quantity, parse_range


def _option(name: str, metavar: str, text: str, **more: Any) -> Any:
    return typer.Option(name, metavar=metavar, help=text, **more)


ModelOption = Annotated[
    str, _option("--model", "NAME|FILE", "A topology from `extractor models`, your own netlist, or auto.")
]
DeviceOption = Annotated[str | None, _option("--device", "bjt|fet", "Overrule auto's choice of device type.")]
BandOption = Annotated[str | None, _option("--band", "LOW:HIGH", "Fit only this band, as 0.5GHz:6GHz.")]
FixOption = Annotated[
    list[str] | None, _option("--fix", "NAME=VALUE", "Hold a value, as L4=0.3nH. May be repeated.")
]
StartOption = Annotated[
    list[str] | None, _option("--start", "NAME=VALUE", "Start from a value. May be repeated.")
]
BoundOption = Annotated[
    list[str] | None, _option("--bound", "NAME=LOW:HIGH", "Limit a value, as r_b=2:20. May be repeated.")
]
FromOption = Annotated[
    Path | None, _option("--from", "MODEL", "Start from the values of an earlier model.json.")
]
PackageOption = Annotated[
    Path | None,
    _option("--package", "MODEL", "Take the package's values, and their uncertainty, from its own fit."),
]
CausalOption = Annotated[
    bool, typer.Option("--causal", help="No negative port delay; `export --transient` needs this.")
]
WeightingOption = Annotated[
    str, _option("--weighting", "HOW", "relative, pointwise, absolute, or factors as 'S12=0.5,S21=2'.")
]
MethodOption = Annotated[str, _option("--method", "NAME", "lmfit's method for the last refinement.")]
EffortOption = Annotated[str, _option("--effort", "LEVEL", "How hard to search: quick, normal or thorough.")]
NoNoiseOption = Annotated[bool, typer.Option("--no-noise", help="Do not fit the file's noise parameters.")]
TemperatureOption = Annotated[
    str | None, _option("--temperature", "T", "The device's temperature, for noise: 300K or 25C.")
]
SeedOption = Annotated[int, _option("--seed", "N", "The same seed and input give the same result.", min=0)]
ThreadsOption = Annotated[
    int | None, _option("--threads", "N", "Threads to use; by default one a core.", min=1)
]


def fit_keywords(
    *,
    band: str | None = None,
    fix: Sequence[str] | None = None,
    start: Sequence[str] | None = None,
    bound: Sequence[str] | None = None,
    weighting: str = "relative",
    no_noise: bool = False,
    temperature: str | None = None,
    **unchanged: Any,
) -> dict[str, Any]:
    """The keywords of `fit` from the options as typed. Values stay text: only the fit knows their units."""
    factors = _assignments([weighting], "--weighting") if "=" in weighting else {}
    return {
        "band": None if band is None else parse_range(band, "Hz", "--band"),
        "fix": _assignments(fix, "--fix"),
        "start": _assignments(start, "--start"),
        "bounds": _assignments(bound, "--bound"),
        "weighting": {n.upper(): parse_quantity(v, "", "--weighting") for n, v in factors.items()}
        or weighting,
        "noise": not no_noise,
        "temperature": None if temperature is None else parse_quantity(temperature, "K", "--temperature"),
        **unchanged,
    }


def _assignments(given: Sequence[str] | None, option: str) -> dict[str, str]:
    """['L1=1nH', 'L2=2nH,L3=3nH'] by name."""
    values: dict[str, str] = {}
    for assignment in (part for text in given or () for part in re.split(r",(?=[^,]*=)", text)):
        name, _, value = (part.strip() for part in assignment.partition("="))
        if not name or not value:
            form = "NAME=LOW:HIGH" if option == "--bound" else "NAME=VALUE"
            raise InputError(f"{option}: {assignment!r} is not of the form {form}.")
        if name in values:
            raise InputError(f"{option}: {name} is given twice.")
        values[name] = value
    return values
