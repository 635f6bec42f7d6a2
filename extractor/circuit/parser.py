"""From a netlist's text to a Netlist."""

import math
import re
from collections.abc import Iterable
from dataclasses import dataclass, field, replace
from pathlib import Path

from extractor.circuit.expression import Expression, apply, evaluate, names_in, parse_expression, substitute
from extractor.circuit.netlist import (
    BUILT_IN_CONSTANTS,
    COMMON,
    GROUPS,
    Element,
    Netlist,
    Parameter,
    prefixed,
)
from extractor.circuit.statements import Statement, read_statements
from extractor.circuit.validation import DATA_SCALES, check_netlist
from extractor.errors import InputError, refusal
from extractor.units import ZERO_CELSIUS

# Far above any transistor's circuit; the solver's tables grow with the cube of the nodes at worst.
MAX_ELEMENTS = 500
MAX_PARAMETERS = 200
MAX_NESTING = 10
# A .fit line without bounds may move by this factor either way.
DEFAULT_RANGE = 100.0

_SHAPES = {
    "R": (2, {"noisy", "temp", "kelvin"}), "L": (2, set()), "C": (2, set()), "K": (2, set()),
    "G": (4, {"td"}), "T": (4, {"z0", "td"}), "N": (2, {"td", "source"}),
}  # fmt: skip
_UNITS = {"R": "ohm", "L": "H", "C": "F", "G": "S", "T": "ohm", "K": "", "N": "A²/Hz"}
_NAME = re.compile(r"\w+", re.ASCII)


@dataclass
class _Subcircuit:
    heading: Statement
    body: list[Statement] = field(default_factory=list)

    @property
    def pins(self) -> list[str]:
        return [pin.lower() for pin in self.heading.words[2:]]


def parse_netlist(text: str, source: str = "netlist", folder: Path | None = None) -> Netlist:
    """The flat circuit of the text's outermost sub-circuit. `folder` is where .include looks first."""
    title, statements = read_statements(text, source, folder)
    subcircuits, declarations = _sorted_statements(statements)
    top = _outermost(subcircuits, source)
    pins = ("in", "out", COMMON) if len(top.pins) == 3 else ("in", COMMON)
    constants, parameters = _declared(declarations)
    placed: list[tuple[Element, Statement]] = []
    _flatten(top, dict(zip(top.pins, pins, strict=True)), "", subcircuits, placed, set(pins), 0)

    spellings = {name.lower(): name for name in (*BUILT_IN_CONSTANTS, *constants, *parameters)}
    known = [(_respelled(element, spellings, constants, where), where) for element, where in placed]
    inductors = {element.name.lower(): element.name for element, _ in known if element.kind == "L"}
    elements = tuple(_with_inductors(element, inductors, where) for element, where in known)
    numbers = {name: value for name, value in constants.items() if isinstance(value, float)}
    described = tuple(_described(parameter, elements) for parameter, _ in parameters.values())
    netlist = Netlist(elements, described, numbers, pins, top.heading.words[1], title)
    places = {element.name: where for element, where in known}
    check_netlist(netlist, places, {name: where for name, (_, where) in parameters.items()}, top.heading)
    return netlist


def _sorted_statements(statements: Iterable[Statement]) -> tuple[dict[str, _Subcircuit], list[Statement]]:
    subcircuits: dict[str, _Subcircuit] = {}
    declarations = []
    current = None
    for statement in statements:
        keyword = statement.words[0].lower()
        if keyword in (".fit", ".param"):
            declarations.append(statement)
        elif keyword == ".subckt":
            if current:
                raise statement.refusal("a .subckt inside another. Is an .ends missing above?")
            if len(statement.words) < 4 or statement.options:
                raise statement.refusal("write '.subckt NAME in out common', or 'in common' for a one-port.")
            _check_names(statement.words[1:], statement)
            current = _Subcircuit(statement)
            if len(set(current.pins)) < len(current.pins):
                raise statement.refusal("two pins have the same name.")
            if subcircuits.setdefault(statement.words[1].lower(), current) is not current:
                raise statement.refusal(f"a sub-circuit is already called {statement.words[1]}.")
        elif keyword == ".ends":
            current = None
        elif keyword.startswith("."):
            raise statement.refusal(
                f"{keyword} is not supported; there are .subckt, .param, .fit and .include."
            )
        elif current is None:
            raise statement.refusal(
                f"{statement.words[0]!r} stands outside any '.subckt NAME in out common'."
            )
        else:
            current.body.append(statement)
    if current:
        raise current.heading.refusal("this .subckt has no .ends. Is the file cut short?")
    return subcircuits, declarations


def _outermost(subcircuits: dict[str, _Subcircuit], source: str) -> _Subcircuit:
    lines = (line for subcircuit in subcircuits.values() for line in subcircuit.body)
    used = {line.words[-1].lower() for line in lines if line.words[0][0] in "xX"}
    unused = [subcircuit for name, subcircuit in subcircuits.items() if name not in used]
    if not unused:
        raise refusal(source, None, "holds no outermost '.subckt NAME in out common'.")
    top = unused[-1]
    if len(top.pins) > 3:
        raise top.heading.refusal("the pins must be 'in out common', or 'in common' for a one-port.")
    return top


def _flatten(
    subcircuit: _Subcircuit,
    pins: dict[str, str],
    instance: str,
    subcircuits: dict[str, _Subcircuit],
    placed: list[tuple[Element, Statement]],
    taken_nodes: set[str],
    nesting: int,
) -> None:
    """Append the sub-circuit's elements. Inner names are kept unless taken; then the instance's is added."""
    nodes = {"0": COMMON, "gnd": COMMON, COMMON: COMMON, **pins}

    def node_named(word: str) -> str:
        name = word.lower()
        if name not in nodes:
            unique = name
            while unique in taken_nodes:
                unique = f"{instance or 'n'}_{unique}"
            nodes[name] = unique
            taken_nodes.add(unique)
        return nodes[name]

    names = _element_names(subcircuit, instance, {element.name.lower() for element, _ in placed})
    for line in sorted(subcircuit.body, key=lambda line: line.words[0][0] in "xX"):
        if len(placed) >= MAX_ELEMENTS:
            raise line.refusal(f"the circuit has more than {MAX_ELEMENTS} elements.")
        if line.words[0][0] not in "xX":
            element = _element(line)
            element = replace(
                element,
                name=names[element.name.lower()],
                nodes=tuple(map(node_named, element.nodes)),
                coupled=tuple(names.get(name.lower(), name) for name in element.coupled),
                source=element.source and f"{instance}_{element.source}".lstrip("_"),
            )
            placed.append((element, line))
            continue
        inner = _instantiated(line, subcircuits, nesting)
        wiring = dict(zip(inner.pins, map(node_named, line.words[1:-1]), strict=True))
        path = f"{instance}_{line.words[0].lower()}".lstrip("_")
        _flatten(inner, wiring, path, subcircuits, placed, taken_nodes, nesting + 1)


def _element_names(subcircuit: _Subcircuit, instance: str, taken: set[str]) -> dict[str, str]:
    names: dict[str, str] = {}
    for line in subcircuit.body:
        name = unique = line.words[0]
        _check_names([name], line)
        if name.lower() in names:
            raise line.refusal(f"an element is already called {name} (names ignore case).")
        while unique.lower() in taken:
            unique = prefixed(unique, instance)
        names[name.lower()] = unique
        taken.add(unique.lower())
    return names


def _instantiated(line: Statement, subcircuits: dict[str, _Subcircuit], nesting: int) -> _Subcircuit:
    _check_names(line.words, line)
    inner = subcircuits.get(line.words[-1].lower())
    if inner is None or not inner.body:
        raise line.refusal(f"no sub-circuit with elements is called {line.words[-1]}.")
    if line.options:
        raise line.refusal("an instance takes no parameters; .param and .fit names are global.")
    if len(line.words) - 2 != len(inner.pins):
        raise line.refusal(
            f"{line.words[-1]} has {len(inner.pins)} pins, but {len(line.words) - 2} are given."
        )
    if nesting >= MAX_NESTING:
        raise line.refusal(f"sub-circuits are nested more than {MAX_NESTING} deep. Does one contain itself?")
    return inner


def _element(line: Statement) -> Element:
    name, *words = line.words
    kind = name[0].upper()
    if kind not in _SHAPES:
        raise line.refusal(f"{name} is of no kind that is supported; there are R, L, C, K, G, T, N and X.")
    count, allowed = _SHAPES[kind]
    options = line.checked_options(allowed)
    if kind == "T":
        if len(words) != 4 or set(options) != allowed:
            raise line.refusal(f"a line is written '{name} A A_RETURN B B_RETURN Z0=50 TD=10p'.")
        words.append(options["z0"])
    if len(words) != count + 1:
        wanted = "two inductors" if kind == "K" else f"{count} nodes"
        raise line.refusal(f"{name} needs {wanted} and a value, but has {len(words)} fields.")
    _check_names([*words[:-1], options.get("source", name)], line)
    ends, value = tuple(words[:-1]), _expression(words[-1], line)
    if kind == "K":
        return Element(name, (), value, coupled=ends)
    delay = _expression(options["td"], line) if "td" in options else None
    return Element(name, ends, value, delay, _kelvin(options, line), source=options.get("source", "").lower())


def _kelvin(options: dict[str, str], line: Statement) -> Expression | None:
    if "noisy" in options and _expression(options["noisy"], line) == 0:
        return 0.0
    if "temp" in options:
        return apply("+", _expression(options["temp"], line), ZERO_CELSIUS)
    return _expression(options["kelvin"], line) if "kelvin" in options else None


def _declared(
    declarations: list[Statement],
) -> tuple[dict[str, Expression], dict[str, tuple[Parameter, Statement]]]:
    """The .param and .fit lines. A name from an included file may be declared again, as either."""
    latest: dict[str, tuple[str, Statement]] = {}
    for line in declarations:
        fitted = line.words[0].lower() == ".fit"
        if (len(line.words) < 2) if fitted else (len(line.words) > 1):
            raise line.refusal("write '.fit NAME TYPICAL min=LOW max=HIGH' or '.param NAME=VALUE'.")
        for name in [line.words[1]] if fitted else line.options:
            if not (name.isascii() and name.isidentifier()):
                raise line.refusal(f"{name!r} cannot name a parameter: use letters, digits and _.")
            earlier = latest.get(name.lower())
            if earlier and earlier[1].source == line.source:
                raise line.refusal(
                    f"{name} is already declared on line {earlier[1].line} (names ignore case)."
                )
            if not (earlier and line.included and not earlier[1].included):
                latest[name.lower()] = (name, line)
    parameters = {
        n: (_parameter(line), line) for n, line in latest.values() if line.words[0].lower() == ".fit"
    }
    if len(parameters) > MAX_PARAMETERS:
        raise declarations[-1].refusal(f"the netlist has more than {MAX_PARAMETERS} .fit parameters.")
    constants: dict[str, Expression] = {}
    spellings = {name.lower(): name for name in (*BUILT_IN_CONSTANTS, *parameters)}
    for name, line in latest.values():
        if name not in parameters:
            constants[name] = _constant(_expression(line.options[name], line), spellings, constants, line)
            spellings[name.lower()] = name
    return constants, parameters


def _constant(
    value: Expression, spellings: dict[str, str], constants: dict[str, Expression], line: Statement
) -> Expression:
    """A .param's number, or its formula if it depends on fitted parameters."""
    value = substitute(value, _replacements(names_in(value), spellings, constants, line))
    numbers = {**BUILT_IN_CONSTANTS, **{name: v for name, v in constants.items() if isinstance(v, float)}}
    if names_in(value) <= numbers.keys():
        value = evaluate(value, numbers)
        if not math.isfinite(value):
            raise line.refusal("this value is not a finite number.")
    return line.within_limits(value)


def _parameter(line: Statement) -> Parameter:
    options = line.checked_options({"min", "max", "unit", "group", "guess", "spread"})
    _, name, *words = line.words
    shared = "shared" in map(str.lower, words[1:])
    if len(words) != 1 + shared:
        raise line.refusal(
            "write '.fit NAME TYPICAL min=LOW max=HIGH', with 'shared' if bias does not change it."
        )
    typical = _number(words[0], line)
    if typical <= 0 and not {"min", "max"} <= options.keys():
        raise line.refusal(f"{name} starts at or below zero, so it needs both min= and max=.")
    low = _number(options["min"], line) if "min" in options else typical / DEFAULT_RANGE
    high = _number(options["max"], line) if "max" in options else typical * DEFAULT_RANGE
    if not (low <= typical <= high and low < high < math.inf):
        raise line.refusal(f"{name} needs min < max, with its typical value between them.")
    spread = _number(options["spread"], line) if "spread" in options else 0.0
    if "spread" in options and spread <= (1 if low > 0 else 0):
        raise line.refusal("spread= is a factor above 1, or a positive amount where min= is not above zero.")
    group = options.get("group", "").lower().replace("_", " ")
    if group and group not in GROUPS:
        raise line.refusal(f"group= is one of {', '.join(group.replace(' ', '_') for group in GROUPS)}.")
    guess = _expression(options["guess"], line) if "guess" in options else None
    if unknown := names_in(guess) - set(DATA_SCALES):
        raise line.refusal(f"guess= cannot use {min(unknown)}; it knows {', '.join(DATA_SCALES)}.")
    return Parameter(
        name, typical, low, high, shared, options.get("unit", ""), group, line.comment, guess, spread
    )


def _described(parameter: Parameter, elements: tuple[Element, ...]) -> Parameter:
    """Unit and group, where the .fit line leaves them to be seen from the parameter's use."""
    name, unit, group = parameter.name, "", "package" if parameter.shared else "chip"
    for element in elements:
        if element.value == name:
            unit = _UNITS[element.kind]
        elif element.kelvin == name:
            unit = "K"
        elif element.delay == name:
            unit = "s"
            if element.kind == "T" and element.value == 50 and {"in", "out"} & set(element.nodes):
                group = "reference plane"
    if name in Netlist(elements, (parameter,)).noise_parameters:
        group = "noise"
    return replace(parameter, unit=parameter.unit or unit, group=parameter.group or group)


def _with_inductors(element: Element, inductors: dict[str, str], line: Statement) -> Element:
    for name in element.coupled:
        if name.lower() not in inductors:
            raise line.refusal(f"{element.name} couples {name}, which is no inductor of this circuit.")
    return replace(element, coupled=tuple(inductors[name.lower()] for name in element.coupled))


def _respelled(
    element: Element, spellings: dict[str, str], constants: dict[str, Expression], line: Statement
) -> Element:
    element = element.substituted(_replacements(element.names, spellings, constants, line))
    for expression in (element.value, element.delay, element.kelvin):
        line.within_limits(expression or 0.0)
    return element


def _replacements(
    names: set[str], spellings: dict[str, str], constants: dict[str, Expression], line: Statement
) -> dict[str, Expression]:
    """Each name as it was declared, or the formula that a .param gave it."""
    replacements: dict[str, Expression] = {}
    for name in sorted(names):
        if name.lower() not in spellings:
            raise line.refusal(
                f"unknown parameter {name}. Declare it with .fit, or with .param before its use."
            )
        declared = spellings[name.lower()]
        formula = constants.get(declared, 0.0)
        replacements[name] = declared if isinstance(formula, float) else formula
    return replacements


def _expression(word: str, line: Statement) -> Expression:
    try:
        return substitute(parse_expression(word[1:-1] if word[0] in "{'" else word), {})
    except InputError as error:
        raise line.refusal(str(error)) from None


def _number(word: str, line: Statement) -> float:
    value = _expression(word, line)
    if not isinstance(value, float) or not math.isfinite(value):
        raise line.refusal(f"{word!r} should be a plain number here.")
    return value


def _check_names(names: Iterable[str], line: Statement) -> None:
    for name in names:
        if not _NAME.fullmatch(name):
            raise line.refusal(f"{name[:40]!r} cannot be a name: use letters, digits and _.")
