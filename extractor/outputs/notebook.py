"""How a result shows itself in a notebook."""

from functools import singledispatch


@singledispatch
def notebook_html(thing: object) -> str:
    """Its tables and plots as an HTML fragment. The module that saves a kind of result registers this too."""
    raise TypeError(f"{type(thing).__name__} has no notebook display.")
