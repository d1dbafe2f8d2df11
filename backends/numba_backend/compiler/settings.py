"""The settings of the cache, and Numba's as it has them or would have them once it is imported."""

import functools
import os
import sys
from pathlib import Path
from typing import Any

from semiring.backends.execution.threads import import_off_main_thread


def cache_folder() -> Path | None:
    """Return the folder in which compiled kernels are kept, which may not exist yet, or None for no cache."""
    if named := os.environ.get("SEMIRING_CACHE_DIR"):
        return _expanded(named)
    shared = os.environ.get("XDG_CACHE_HOME", "")
    if not os.path.isabs(shared):  # the XDG specification says to ignore it
        shared = "~/.cache"
    base = _expanded(os.environ.get("NUMBA_CACHE_DIR") or shared)
    return None if base is None else base / "semiring"


def _expanded(path: str) -> Path | None:
    """Expand a leading tilde. Return None if it stands for a home folder that does not exist."""
    if not path.startswith("~"):
        return Path(path)
    tilde, *rest = Path(path).parts
    home = os.path.expanduser(tilde)
    is_blank = tilde == "~" and os.name == "posix" and os.environ.get("HOME") == ""  # Python makes that "/"
    return Path(home, *rest) if os.path.isabs(home) and os.path.isdir(home) and not is_blank else None


def allows_fast_loader() -> bool:
    return os.environ.get("SEMIRING_FAST_LOADER", "").strip().lower() not in ("0", "false", "no", "off")


def text_setting(name: str) -> str | None:
    """Return a setting such as ``CPU_NAME``, or None if it has not been set."""
    config = _config()
    return os.environ.get(f"NUMBA_{name}") if config is None else getattr(config, name)


def number_setting(name: str, default: int) -> int:
    """Return a setting such as ``OPT``. The `default` must be Numba's own."""
    text = text_setting(name)
    try:
        return default if text is None else int(text)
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
