"""The command line's spelling of the arguments that errors and warnings name; see `semiring.hints`."""

import shlex

import click

from semiring.frontends.cli.flags import READING, Flag
from semiring.hints import Hint

# The Python arguments whose flags have other names. All other flags are found by the argument's name.
_PARAMETER_NAMES = {"client": "scheduler"}
_STREAMING_COMMANDS = ("count", "distances", "paths")
_DELIMITER_NAMES = {"\t": "tab", " ": "space"}


def as_flag(hint: Hint, command: click.Command) -> str:
    """Return what a user of `command` types in place of the Python argument that `hint` names."""
    if hint.name == "weighted" or (hint.name == "weight" and hint.value is None):
        return "the weights, without --unweighted" if hint.value is True else "--unweighted"
    if hint.name == "block_size":  # the wording is "a smaller block_size=", and --memory sets the size
        return "a larger --memory"
    if hint.name == "bounded_counts":
        return "--mod or --cap" if command.name == "count" else "--semiring 'modular(U)' or 'capped(U)'"
    if hint.name == "trips":
        takes_demand = any(parameter.name == "demand" for parameter in command.params)
        return "as --demand" if takes_demand else "as the --demand of betweenness or stress"
    if hint.name == "stream":
        if command.name in _STREAMING_COMMANDS:
            return "leave out --method, which lets the rows be streamed"
        return "run the command for a few --from vertices at a time"
    if hint.name == "sources" and hint.wording.startswith("fewer"):
        return "fewer vertices with --from"
    name = _PARAMETER_NAMES.get(hint.name, hint.name)
    for parameter in command.params:
        if isinstance(parameter, Flag) and parameter.name == name:
            return _switch(parameter, hint.value) if parameter.is_flag else _option(parameter, hint.value)
    # Such an argument belongs to the user's own code, as `properties=` does to a semiring in mine.py.
    return f"{hint.wording} (in Python)"


def _switch(flag: Flag, value: object) -> str:
    if value is False:
        return flag.secondary_opts[-1] if flag.secondary_opts else f"no {flag.opts[-1]}"
    if value is True:
        return flag.opts[-1]
    return " or ".join([flag.opts[-1], *flag.secondary_opts])


def _option(flag: Flag, value: object) -> str:
    name = flag.opts[-1]
    if value is ...:
        return name
    if value is None:
        return f"no {name}"
    text = str(value)
    if flag.name == "delimiter":
        text = _DELIMITER_NAMES.get(text, text)
    quoted = shlex.quote(text)
    if quoted == text and isinstance(value, str) and flag.topic == READING:
        quoted = f"'{text}'"  # a column's name or a mark such as ',' must stand out from the sentence
    return f"{name} {quoted}"
