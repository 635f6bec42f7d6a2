"""extractor models"""

from typing import TYPE_CHECKING, Annotated

import typer

from extractor.cli.console import Console, JsonOption
from extractor.errors import InputError
from extractor.units import format_quantity

if TYPE_CHECKING:
    from extractor.circuit.netlist import Netlist


def models_command(
    name: Annotated[
        str | None,
        typer.Argument(metavar="[NAME|FILE]", help="A topology, or your own netlist, to describe."),
    ] = None,
    netlist: Annotated[
        bool, typer.Option("--netlist", help="Print its netlist, to start your own from.")
    ] = False,
    as_json: JsonOption = False,
) -> None:
    """List the built-in topologies, or the values of one.

    \b
    Example:
      extractor models
      extractor models bjt-classic --netlist
    """
    from extractor.circuit.library import load_netlist
    from extractor.circuit.netlist_text import netlist_text

    console = Console(as_json)
    if name is None:
        if netlist:
            raise InputError("--netlist needs a topology's name, as in `extractor models bjt --netlist`.")
        _list_all(console)
        return
    circuit = load_netlist(name)
    if netlist:
        console.say(netlist_text(circuit).rstrip())
    else:
        _print_parameters(console, name, circuit)
    fields = ("unit", "typical", "low", "high", "shared", "group", "description")
    parameters = {p.name: {field: getattr(p, field) for field in fields} for p in circuit.parameters}
    console.finish(
        {**_outline(name, circuit), "parameters": parameters, "netlist": netlist_text(circuit).splitlines()}
    )


def _list_all(console: Console) -> None:
    from extractor.circuit.library import built_in_names, load_netlist

    circuits = {name: load_netlist(name) for name in built_in_names()}
    rows = [(name, str(len(circuit.parameters)), circuit.title) for name, circuit in circuits.items()]
    console.table(("Name", "Values", "Circuit"), rows, "lr")
    console.say(
        "\n`extractor fit` chooses by itself (auto), unless --model names one of these or your own netlist."
    )
    console.finish({"models": [_outline(name, circuit) for name, circuit in circuits.items()]})


def _outline(name: str, circuit: "Netlist") -> dict[str, object]:
    names = [parameter.name for parameter in circuit.parameters]
    return {"name": name, "title": circuit.title, "ports": circuit.ports, "parameters": names}


def _print_parameters(console: Console, name: str, circuit: "Netlist") -> None:
    rows = [
        (
            p.name,
            *(format_quantity(value, p.unit) for value in (p.typical, p.low, p.high)),
            p.group + (", shared" if p.shared else ""),
            p.description,
        )
        for p in circuit.parameters
    ]
    console.say(f"{name}: {circuit.title}\n" if circuit.title else f"{name}\n", bold=True)
    console.table(("Name", "Typical", "Min", "Max", "Group", "Description"), rows, "lrrr")
