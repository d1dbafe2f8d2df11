"""Print a pin to the lowest version that pyproject.toml allows, for each package that users install."""

import sys
import tomllib
from pathlib import Path

USER_EXTRAS = ("networkx", "pandas", "plot", "dask")


def main() -> None:
    project = tomllib.loads((Path(__file__).parents[1] / "pyproject.toml").read_text("utf-8"))["project"]
    requirements = set(project["dependencies"])
    for extra in USER_EXTRAS:
        requirements.update(project["optional-dependencies"][extra])
    for requirement in sorted(requirements):
        if ">=" not in requirement:
            sys.exit(f"pyproject.toml declares no lowest version for {requirement}")
        print(requirement.replace(">=", "=="))


if __name__ == "__main__":
    main()
