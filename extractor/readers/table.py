"""S-parameters and noise from tables: an analyser's CSV, a spreadsheet, or text pasted from a datasheet."""

import re
from collections.abc import Iterator
from dataclasses import dataclass, replace

import numpy as np
from numpy.typing import NDArray

from extractor.arrays import FloatArray, IntArray
from extractor.network.bias import bias_unit
from extractor.network.measurement import Measurement
from extractor.network.noise import NoiseParameters
from extractor.readers.bias_text import bias_from_comments
from extractor.readers.headings import (
    ANGLES,
    Column,
    columns_from_headings,
    columns_from_list,
    split_headings,
)
from extractor.readers.numbers import NUMBER
from extractor.readers.option_line import reference_impedance
from extractor.readers.sweeps import (
    Hints,
    from_named_columns,
    groups,
    in_hertz,
    no_network,
    to_complex,
    with_noise,
)
from extractor.readers.tables import Table, split_tables
from extractor.readers.text import TextFile, excerpt, kept_comments

_EXAMPLE = "--columns 'f S11 S21 S12 S22 MA'"
_REFERENCE = re.compile(
    rf"\b(?:z_?[0o]|z_?ref|(?:reference|system) impedance)\b[\s=:,;\"]*(?:\(ohms?\)[\s=:,;\"]*)?({NUMBER})",
    re.IGNORECASE,
)
_BIAS_SCALES = {"": 1.0, "m": 1e3, "u": 1e6, "µ": 1e6, "μ": 1e6}


@dataclass(frozen=True)
class _Sweep:
    """Columns by name, complex ones joined and frequency in Hz."""

    bias: dict[str, float]
    columns: dict[str, NDArray]
    lines: IntArray


def read_table(file: TextFile, hints: Hints) -> list[Measurement]:
    tables = split_tables(file)
    described = list(_described(file, tables, hints))
    if not described:
        raise _nothing_recognised(file, tables)
    titles = _titles(tables[: 1 + next(i for i, table in enumerate(tables) if table is described[0][0])])
    z0 = next(
        (reference_impedance(file, None, m[1]) for title in titles if (m := _REFERENCE.search(title))), 50.0
    )
    networks: list[_Sweep] = []
    noises: list[_Sweep] = []
    bias = bias_from_comments(titles)
    for table, columns in described:
        bias = bias | bias_from_comments(_titles([table]))
        for sweep in _sweeps(file, table, columns, hints, bias, z0.real):
            if {"nfmin", "gopt", "rn"} <= sweep.columns.keys():
                noises.append(sweep)
            if any(name.endswith("]") for name in sweep.columns):
                _add_network(networks, sweep)
    if not networks:
        raise file.refusal(None, "holds noise parameters, but no S-parameters.")
    comments = kept_comments(titles)
    return [replace(_measurement(file, sweep, noises, hints, z0), comments=comments) for sweep in networks]


def _titles(tables: list[Table]) -> list[str]:
    return [title for table in tables for title in split_headings(table.headings)[0]]


def _described(file: TextFile, tables: list[Table], hints: Hints) -> Iterator[tuple[Table, list[Column]]]:
    """The tables that hold data, each with the meaning of its columns."""
    listed, form = columns_from_list(hints.columns) if hints.columns is not None else ([], None)
    widest = max((table.counts.max() for table in tables), default=0)
    latest: list[Column] = []
    for table in tables:
        width = int(table.counts.max())
        rows = split_headings(table.headings)[1]
        columns = columns_from_headings(rows, table.dialect, width, form or table.pair_form)
        is_noise = any(column.name == "nfmin" for column in columns or [])
        if listed and not is_noise and (latest or width >= min(widest, len(listed))):
            if np.median(table.counts) != len(listed) != width:
                raise file.refusal(
                    table.lines[0],
                    f"{width} columns, but --columns describes {len(listed)}. Name an unused one 'skip'.",
                )
            unit = next((column.unit for column in columns or [] if column.name == "f"), "") or _stated_unit(
                rows
            )
            columns = [
                replace(column, unit=column.unit or unit) if column.name == "f" else column
                for column in listed
            ]
        if columns is None and re.search(r"s_?[\[(]?[12],?[12]", " ".join(rows), re.IGNORECASE):
            raise file.refusal(
                table.heading_lines[-1],
                f"the headings do not tell which of the {width} columns is which. Give {_EXAMPLE}.",
            )
        if latest and not rows and (columns is None or listed):
            _check_continuation(file, table, width == len(latest))
            columns = latest
        if columns:
            latest = columns
            yield table, columns


def _stated_unit(rows: list[str]) -> str:
    units = set(re.findall(r"(?<![a-z])[kmgt]?hz\b", " ".join(rows).lower()))
    return units.pop() if len(units) == 1 else ""


def _check_continuation(file: TextFile, table: Table, same_width: bool) -> None:
    """Rows may go on under a line that gives a new bias; any other text among them may be a spoilt row."""
    for line, text in zip(table.heading_lines, table.headings, strict=True):
        if not same_width or not (text.lstrip()[:1] in "!#%" or bias_from_comments(_titles([table]))):
            raise file.refusal(
                line, f"{excerpt(text)} is neither a row of numbers nor the heading of a table."
            )


def _nothing_recognised(file: TextFile, tables: list[Table]) -> Exception:
    table = max(tables, key=lambda table: table.counts.sum(), default=None)
    if table is None:
        return file.refusal(
            None, "holds no S-parameters: it is not Touchstone, MDM, MDIF, CITIfile or a table of numbers."
        )
    width = int(np.median(table.counts))
    names = table.dialect.cells(table.headings[-1][:2000]) if table.headings else []
    if width < 3:
        return file.refusal(
            None, f"holds no S-parameters: its rows have {width} values, and even a one-port needs 3."
        )
    if width < 9 and len(names) == width and not split_headings(table.headings)[1]:
        return no_network(file, names)
    if width < 9:
        found = f" (the columns are {', '.join(map(excerpt, names[:8]))})" if len(names) == width else ""
        return file.refusal(
            None,
            f"holds no S-parameters by name{found}. If there are some, name them as in --columns 'f S11 RI'.",
        )
    return file.refusal(
        table.lines[0],
        f"no heading says what these {width} columns hold. Give their order and format, as in {_EXAMPLE}, and --unit.",
    )


def _sweeps(
    file: TextFile, table: Table, columns: list[Column], hints: Hints, bias: dict[str, float], z0: float
) -> Iterator[_Sweep]:
    values = _aligned(file, table, columns)
    first = {column.name: index for index, column in reversed(list(enumerate(columns))) if column.name}
    named: dict[str, NDArray] = {"f": _frequency(file, table, values, first["f"], columns, hints)}
    for name in sorted(first, key=first.__getitem__):
        if columns[first[name]].is_complex:
            named[name] = _complex_column(file, table, values, name, columns)
        elif name in ("nfmin", "rn"):
            table.require(file, values, [first[name]])
            named[name] = values[:, first[name]] * (
                _rn_scale(file, table, columns[first[name]], z0) if name == "rn" else 1
            )
    _check_angles(file, table, values, columns)
    biases = {
        name: _bias_column(file, table, values, first[name], columns)
        for name in sorted(first, key=first.__getitem__)
        if bias_unit(name)
    }
    lines = table.lines
    for rows in _bias_groups(file, biases, len(values)):
        own = {name: float(np.sort(column[rows])[len(rows) // 2]) for name, column in biases.items()}
        yield _Sweep(bias | own, {name: column[rows] for name, column in named.items()}, lines[rows])


def _bias_groups(file: TextFile, biases: dict[str, FloatArray], count: int) -> list[IntArray]:
    """A column that changes from row to row is a reading, and parts no sweeps."""
    keys = [column for column in biases.values() if len(np.unique(column)) <= count / 2]
    return groups(file, np.column_stack(keys)) if keys else [np.arange(count)]


def _aligned(file: TextFile, table: Table, columns: list[Column]) -> FloatArray:
    """The values, with each row under its headings. Datasheets give the bias only on a sweep's first row."""
    values, counts = table.values, table.counts
    if table.dialect.delimiter is None:
        leading = next(index for index, column in enumerate(columns) if not bias_unit(column.name))
        missing = len(columns) - counts
        for row in np.flatnonzero((missing > 0) & (missing <= leading)):
            values[row] = np.roll(values[row], missing[row])
        # Without delimiters, a gap in a row cannot be placed; a datasheet's K or gain column may well have some.
        needed = 1 + max(index for index, column in enumerate(columns) if column.name)
        uneven = np.flatnonzero((missing > leading) & (counts >= needed))
        if len(uneven) == 1:
            row = uneven[0]
            raise file.refusal(
                table.lines[row],
                f"{counts[row]} values, but other rows have {len(columns)}. Fill the gap with a '-'.",
            )
    if values.shape[1] > len(columns):
        row = np.argmax(counts > len(columns))
        raise file.refusal(
            table.lines[row], f"{counts[row]} values, but the table has {len(columns)} columns."
        )
    return values


def _frequency(
    file: TextFile, table: Table, values: FloatArray, index: int, columns: list[Column], hints: Hints
) -> FloatArray:
    table.require(file, values, [index])
    stated = table.units.get(index) or columns[index].unit
    if stated and hints.unit not in (None, stated) and index not in table.units:
        raise file.refusal(
            None, f"its heading gives the frequency in {stated.upper()}, but --unit says otherwise."
        )
    unit = stated or hints.unit
    if unit is None or table.units.get(index, "hz") != "hz":
        raise file.refusal(
            table.lines[0], "the frequency's unit is not stated. Give --unit Hz, kHz, MHz or GHz."
        )
    return in_hertz(values[:, index], unit)


def _complex_column(
    file: TextFile, table: Table, values: FloatArray, name: str, columns: list[Column]
) -> NDArray:
    own = [
        (index, _part(table, index, column)) for index, column in enumerate(columns) if column.name == name
    ]
    parts = {part: index for index, part in reversed(own)}
    label = re.sub(r"[\[,\]]", "", name)
    if "" in parts:
        raise file.refusal(
            table.lines[0], f"the format of {label} is not stated. Give --columns MA, DB or RI."
        )
    if len(own) - len(parts) > 1:
        raise file.refusal(
            table.lines[0],
            f"there are two traces of {label}. Pick one with --columns, naming the other's columns 'skip'.",
        )
    angle = next((part for part in ANGLES if part in parts), None)
    choices = {"ri": ("re", "im"), "ma": ("mag", angle), "db": ("db", angle)}
    form = next((form for form, pair in choices.items() if set(pair) <= parts.keys()), None)
    if form is None:
        raise file.refusal(
            table.lines[0],
            f"{label} has only its {next(iter(parts))} column: both level and phase are needed.",
        )
    indices = [parts[part or ""] for part in choices[form]]
    table.require(file, values, indices)
    first, second = values[:, indices].T
    if form == "ma" and np.any(first < 0):
        raise file.refusal(
            table.lines[np.argmax(first < 0)],
            f"a magnitude of {label} is negative. If it is in dB, give --columns DB.",
        )
    with np.errstate(all="ignore"):
        return to_complex(first, np.degrees(second) if (form != "ri" and angle == "rad") else second, form)


def _part(table: Table, index: int, column: Column) -> str:
    """A unit in the cells says more than the heading."""
    unit = table.units.get(index)
    if unit in ("db", "deg"):
        return unit
    return "mag" if not column.part and table.units.get(index + 1) == "deg" else column.part


def _check_angles(file: TextFile, table: Table, values: FloatArray, columns: list[Column]) -> None:
    angles = values[
        :, [index for index, column in enumerate(columns) if _part(table, index, column) == "angle"]
    ]
    if angles.size > 4 and 1 < np.nanmax(np.abs(angles), initial=0) < 2 * np.pi + 0.01:
        raise file.refusal(
            table.lines[0],
            "the angles have no unit, and look like radians. Name them in --columns ('f S11_mag S11_rad ...'), "
            "or give --columns MA or DB if they are degrees.",
        )


def _rn_scale(file: TextFile, table: Table, column: Column, z0: float) -> float:
    if re.search(r"/|norm", column.unit):
        return 50.0 if "50" in column.unit else z0
    if re.search(r"ohm|ω", column.unit):
        return 1.0
    raise file.refusal(
        table.lines[0], "Rn may be in ohm or normalised. Head its column 'Rn (ohm)' or 'Rn/50'."
    )


def _bias_column(
    file: TextFile, table: Table, values: FloatArray, index: int, columns: list[Column]
) -> FloatArray:
    """In SI units; a blank cell repeats the one above. Without a unit it is taken as it stands."""
    filled = np.maximum.accumulate(np.where(np.isnan(values[:, index]), 0, np.arange(len(values))))
    table.require(file, values[filled], [index])
    prefix = re.search(r"\b([muµμ]?)[va]\b", "" if index in table.units else columns[index].unit)
    return values[filled, index] / _BIAS_SCALES[prefix[1] if prefix else ""]


def _add_network(networks: list[_Sweep], sweep: _Sweep) -> None:
    """A table at the same bias as the last one continues it, or gives its other entries."""
    last = networks[-1] if networks and networks[-1].bias == sweep.bias else None
    if (
        last
        and last.columns.keys() == sweep.columns.keys()
        and sweep.columns["f"].min() > last.columns["f"].max()
    ):
        joined = {
            name: np.concatenate([values, sweep.columns[name]]) for name, values in last.columns.items()
        }
        networks[-1] = _Sweep(last.bias, joined, np.concatenate([last.lines, sweep.lines]))
    elif (
        last
        and last.columns.keys() & sweep.columns.keys() == {"f"}
        and np.array_equal(last.columns["f"], sweep.columns["f"])
    ):
        networks[-1] = replace(last, columns=last.columns | sweep.columns)
    else:
        networks.append(sweep)


def _measurement(
    file: TextFile, sweep: _Sweep, noises: list[_Sweep], hints: Hints, z0: complex
) -> Measurement:
    measurement = from_named_columns(
        file, "table", sweep.columns["f"], sweep.columns, hints, z0=z0, lines=sweep.lines
    )
    if measurement is None:
        raise no_network(file, list(sweep.columns))
    for noise in noises:
        if measurement.ports == 2 and all(
            sweep.bias.get(name, value) == value for name, value in noise.bias.items()
        ):
            parameters = NoiseParameters(*(noise.columns[name] for name in ("f", "nfmin", "gopt", "rn")))
            return replace(with_noise(measurement, parameters, z0), bias=sweep.bias)
    return replace(measurement, bias=sweep.bias)
