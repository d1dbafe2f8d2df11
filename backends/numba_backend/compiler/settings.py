"""The folder of the cache, and Numba's settings as it has them or would have them once it is imported."""

import functools
import os
import sys
from pathlib import Path
from typing import Any

from semiring.backends.execution.threads import import_off_main_thread


def cache_folder() -> Path:
    """Return the folder in which compiled kernels are kept. It may not exist yet."""
    if os.environ.get("SEMIRING_CACHE_DIR"):
        return Path(os.environ["SEMIRING_CACHE_DIR"])
    base = os.environ.get("NUMBA_CACHE_DIR") or os.environ.get("XDG_CACHE_HOME") or "~/.cache"
    return Path(os.path.expanduser(base)) / "semiring"


def text_setting(name: str) -> str | None:
    """Return a setting such as ``CPU_NAME``, or None if it has not been set."""
    config = _config()
    return os.environ.get(f"NUMBA_{name}") if config is None else getattr(config, name)


def number_setting(name: str, default: int) -> int:
    """Return a setting such as ``OPT``. The `default` must be Numba's own."""
    try:
        return int(text_setting(name))  # type: ignore[arg-type]
    except (TypeError, ValueError):  # Numba too ignores what is not a number
        return default


def thread_limit() -> int:
    """Return the most threads that ``NUMBA_NUM_THREADS`` allows."""
    config = _config()
    return number_setting("NUM_THREADS", sys.maxsize) if config is None else int(config.NUMBA_NUM_THREADS)


def _config() -> Any:
    """Return `numba.config`, or None if the environment is all that Numba would read."""
    numba = import_off_main_thread("numba") if _has_configuration_file() else sys.modules.get("numba")
    return getattr(numba, "config", None)


@functools.cache
def _has_configuration_file() -> bool:
    return os.path.exists(".numba_config.yaml")
