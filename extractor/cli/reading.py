"""The options that say how to read measurements, the same on every command."""

from collections.abc import Sequence
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import typer

if TYPE_CHECKING:
    from extractor.network.measurement import Measurement


def _reading(name: str, metavar: str, text: str) -> Any:
    return typer.Option(name, metavar=metavar, help=text, rich_help_panel="Reading", show_default=False)


def _deembedding(name: str, text: str) -> Any:
    return typer.Option(name, metavar="FILE", help=text, rich_help_panel="De-embedding", show_default=False)


SelectOption = Annotated[
    str | None,
    _reading("--select", "BIAS", "Bias points to take: 'vce=2V ic=10mA', or a range, 'vb=0.8:0.96'."),
]
PortsOption = Annotated[str | None, _reading("--ports", "IN,OUT", "Two ports of a larger file, as 1,3.")]
ColumnsOption = Annotated[
    str | None,
    _reading("--columns", "NAMES", "A table's columns and format (MA, DB, RI), as 'f S11 S21 S12 S22 MA'."),
]
UnitOption = Annotated[
    str | None,
    _reading("--unit", "UNIT", "Hz, kHz, MHz or GHz, for a file that does not state its frequency unit."),
]
DatasetOption = Annotated[
    str | None, _reading("--dataset", "NAME", "Which matrix of a file that holds several, as S or S_deemb.")
]
OpenOption = Annotated[Path | None, _deembedding("--open", "The open dummy: removes the pads.")]
ShortOption = Annotated[Path | None, _deembedding("--short", "The short dummy: removes the leads.")]
LeftOption = Annotated[Path | None, _deembedding("--left", "The input fixture; its port 2 faces the device.")]
RightOption = Annotated[
    Path | None, _deembedding("--right", "The output fixture; its port 1 faces the device.")
]


def read_measurements(
    paths: Sequence[Path | str],
    *,
    select: str | None = None,
    ports: str | None = None,
    columns: str | None = None,
    unit: str | None = None,
    dataset: str | None = None,
    open: Path | None = None,
    short: Path | None = None,
    left: Path | None = None,
    right: Path | None = None,
) -> "list[Measurement]":
    """The selected bias points of all the files, de-embedded. A file may have none that `select` picks."""
    from extractor.readers.api import read_files

    standards = {"open": open, "short": short, "left": left, "right": right}
    return read_files(
        paths, standards, select=select, ports=ports, columns=columns, unit=unit, dataset=dataset
    )


def read_measurement(path: Path | str, **options: Any) -> "Measurement":
    """The one bias point that a command needs; the options are those of `read_measurements`."""
    from extractor.readers.api import read

    return read(path, **options)


def input_files(*paths: Path | str | None) -> list[Path]:
    """Those given, for `write_files` to keep from being overwritten."""
    return [Path(path) for path in paths if path is not None]
