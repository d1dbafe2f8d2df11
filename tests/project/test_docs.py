"""Every example runs: in docstrings, in the README and the manual, and in examples/."""

import doctest
import importlib.util
import os
import re
import subprocess
import sys
from pathlib import Path

import pytest

from tests.backends.conftest import fresh_registry  # noqa: F401 - examples register backends
from tests.project.test_project import LAYERS, ROOT, files_of, installed_path

pytestmark = pytest.mark.usefixtures("fresh_registry")

BLOCK = re.compile(r"^```(pycon|console)\n(.*?)^```$", re.MULTILINE | re.DOTALL)
# A command goes on over the lines that start with ">", as in a terminal.
COMMAND = re.compile(r"^\$ (.*\n(?:>(?: .*)?\n)*)((?:(?!\$ ).*\n)*)", re.MULTILINE)


def has_examples(path):
    return ">>> " in path.read_text("utf-8")


MODULES = [
    ".".join(installed_path(file).with_suffix("").parts).removesuffix(".__init__")
    for layer in LAYERS
    for file in files_of(layer)
    if has_examples(ROOT / file)
]
PAGES = [
    page
    for page in [ROOT / "README.md", *sorted(ROOT.glob("docs/**/*.md"))]
    if BLOCK.search(page.read_text("utf-8"))
]


@pytest.fixture(autouse=True)
def in_an_empty_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    monkeypatch.setenv("PATH", str(Path(sys.executable).parent), prepend=os.pathsep)


def run_examples(test):
    report = []
    runner = doctest.DocTestRunner(verbose=False, optionflags=doctest.ELLIPSIS)
    failed, attempted = runner.run(test, out=report.append, clear_globs=False)
    assert not failed, "".join(report)
    return attempted


def run_commands(block):
    """Each must print exactly what follows it, and succeed unless it shows its errors with 2>&1."""
    assert block.startswith("$ "), f"a console block starts with a command, not {block!r}"
    for command, expected in COMMAND.findall(block):
        script = re.sub(r"^> ?", "", command, flags=re.MULTILINE)
        done = subprocess.run(["bash", "-c", script], capture_output=True, encoding="utf-8", timeout=300)
        assert done.stdout == expected, f"$ {command}{done.stderr}"
        assert done.returncode == 0 or "2>&1" in command, f"$ {command}{done.stderr}"


def run_page(text, name):
    namespace = {"__name__": "__main__"}
    for block in BLOCK.finditer(text):
        if block[1] == "console":
            run_commands(block[2])
        else:
            line = text.count("\n", 0, block.start(2))
            test = doctest.DocTestParser().get_doctest(block[2], namespace, name, name, line)
            test.globs = namespace  # not a copy, so that functions see what later blocks define
            assert run_examples(test), f"the block at line {line} of {name} has no example"


@pytest.mark.parametrize("module", MODULES)
def test_docstrings(module):
    assert sum(map(run_examples, doctest.DocTestFinder().find(importlib.import_module(module))))


@pytest.mark.parametrize(
    "page",
    [pytest.param(page, marks=[pytest.mark.slow] * (page.stem == "command-line")) for page in PAGES],
    ids=lambda page: page.relative_to(ROOT).as_posix(),
)
def test_pages(page):
    run_page(page.read_text("utf-8"), page.name)


def test_the_readme_links_to_every_page():
    pages = {page.relative_to(ROOT).as_posix() for page in ROOT.glob("docs/**/*.md")} - {"docs/index.md"}
    linked = set(re.findall(r"\]\((docs/[^)#]+\.md)", (ROOT / "README.md").read_text("utf-8")))
    assert linked == pages


def test_every_tutorial_has_examples_that_run():
    tutorials = set(ROOT.glob("docs/tutorials/*.md"))
    assert tutorials
    assert tutorials <= set(PAGES)


@pytest.mark.parametrize(
    "block", ["pycon\n>>> 1 + 1\n3\n", "pycon\n1 + 1\n", "console\n$ echo 2\n3\n", "console\n$ false\n"]
)
def test_a_wrong_example_fails(block):
    with pytest.raises(AssertionError):
        run_page(f"```{block}```\n", "page")


def test_the_blocks_of_a_page_share_their_names_and_files():
    blocks = [
        "pycon\n>>> x = 2\n",
        "console\n$ cat > a <<END\n> 5\n> END\n",
        "pycon\n>>> from pathlib import Path\n>>> x * int(Path('a').read_text())\n10\n",
    ]
    run_page("".join(f"```{block}```\n" for block in blocks), "page")
    assert Path("a").read_text() == "5\n"


@pytest.mark.slow
@pytest.mark.parametrize("script", sorted(ROOT.glob("examples/*.py")), ids=lambda script: script.name)
def test_scripts(script):
    """A script prints what its docstring says under "Output:". One that holds tests must pass them."""
    if "import torch" in script.read_text("utf-8") and importlib.util.find_spec("torch") is None:
        pytest.skip("PyTorch is not installed")
    printed = subprocess.check_output([sys.executable, script], encoding="utf-8", timeout=300)
    if script.name.startswith("test_"):
        assert " passed" in printed
    else:
        assert f'Output:\n\n{printed}"""' in script.read_text("utf-8")
