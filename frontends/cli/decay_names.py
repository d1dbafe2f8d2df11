"""The functions of distance that --decay names."""

import math
import re
from collections.abc import Callable
from typing import Any

from semiring.errors import InputError
from semiring.frontends.cli.semiring_names import find_object

DECAY_NAMES = "constant, inverse, power(P) for 1/d^P, or exponential(R) for exp(-R d); or module:name"

_WITH_A_NUMBER = re.compile(r"(power|exponential)\(\s*((?:\d+\.?\d*|\.\d+)(?:e[+-]?\d{1,2})?)\s*\)")


def find_decay(text: str) -> Callable[[Any], Any]:
    """Return the function that `text` names. Those that can be exact take fractions too."""
    if ":" in text:
        function: Callable[[Any], Any] = find_object(text)
        if not callable(function):
            raise InputError(f"{text} is of type {type(function).__name__}, not a function of a distance")
        return function
    name = text.strip().lower()
    if name == "constant":
        return lambda distance: 1
    if name == "inverse":
        return lambda distance: 1 / distance
    match = _WITH_A_NUMBER.fullmatch(name)
    if match is None:
        raise InputError(f"there is no decay {text!r}; choose {DECAY_NAMES}")
    number = int(match[2]) if match[2].isdecimal() else float(match[2])
    if match[1] == "power":
        return lambda distance: 1 / distance**number
    return lambda distance: math.exp(-number * distance)
