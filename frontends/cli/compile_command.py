"""The command that fills the kernel cache ahead of time."""

import click

from semiring.backends.primitives import compiling_quietly, writable_cache_folder
from semiring.errors import UnsupportedError
from semiring.frontends.cli import messages
from semiring.frontends.cli.flags import Command, flag
from semiring.graphs.wording import counted

_PARTS = ("unweighted", "weighted", "streets", "matrices")


@click.command("compile", cls=Command)
@click.argument("parts", nargs=-1, type=click.Choice(_PARTS))
@flag("-q --quiet", None, "Say nothing unless it fails.")
def compile_kernels(parts: tuple[str, ...], quiet: bool) -> None:
    """Compile the common kernels now, so that later runs need not.

    This is for the image of a container, or a folder that a cluster shares. SEMIRING_CACHE_DIR names the
    folder. The parts are unweighted graphs, weighted graphs, the elimination that street networks take, and
    matrices. Without an argument, all are compiled.

    \b
    Examples:
      semiring compile unweighted
    """
    from semiring.backends import use_backend
    from semiring.frontends.cli.sample_jobs import JOBS

    folder = writable_cache_folder()
    before = set(folder.iterdir())
    with use_backend("numba"), compiling_quietly():
        for part in dict.fromkeys(parts or _PARTS):
            if not quiet:
                messages.tell(f"compiling the part {part!r}")
            JOBS[part]()
            if not any(folder.iterdir()):
                raise UnsupportedError(
                    f"no kernel was saved in {folder}: the disk is full, or Numba cannot save them"
                )
    if not quiet:
        messages.tell(f"added {counted(len(set(folder.iterdir()) - before), 'kernel')} to {folder}")
