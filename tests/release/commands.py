"""Running a recorded command, and comparing its output with the recorded one."""

import contextlib
import json
import shlex
from pathlib import Path

import numpy as np
import pyarrow.parquet

from semiring.frontends.cli import run


def output_of(command, files, folder):
    """The text that `command` writes to its `-o` file, or the contents of an array or a Parquet table."""
    arguments = shlex.split(command)
    with contextlib.chdir(folder):
        for name in files.keys() & set(arguments):
            Path(name).write_bytes(files[name].encode())
        assert run([*arguments, "--quiet"]) == 0
        output = Path(arguments[arguments.index("-o") + 1])
        if output.suffix == ".npy":
            array = np.load(output)
            return f"{array.dtype} {array.shape} {array.tolist()}"
        if output.suffix == ".parquet":
            table = pyarrow.parquet.read_table(output)
            return f"{[f'{field.name}: {field.type}' for field in table.schema]} {table.to_pylist()}"
        return output.read_bytes().decode()


def reproduces(command, old, new):
    """CSV, Parquet and arrays must be the same. A JSON object may gain keys."""
    if not command.endswith(".json"):
        return old == new
    return includes(json.loads(old), json.loads(new))


def includes(old, new):
    if type(old) is not type(new):
        return False
    if isinstance(old, dict):
        return all(key in new and includes(value, new[key]) for key, value in old.items())
    if isinstance(old, list):
        return len(old) == len(new) and all(map(includes, old, new))
    return old == new
