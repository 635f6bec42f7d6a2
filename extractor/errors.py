"""What the library raises and warns with."""


class InputError(ValueError):
    """A file, netlist, option or request was refused. The message says where, why, and what to do."""


class ExtractorWarning(UserWarning):
    """The answer stands, but something about it deserves a look."""


def refusal(source: object, line: int | None, cause: str) -> InputError:
    """An InputError that reads 'amp.s2p, line 41: cause'."""
    where = f"{source}, line {line}" if line else str(source)
    return InputError(f"{where}: {cause}")
