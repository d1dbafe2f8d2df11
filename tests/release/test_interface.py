"""Every name, argument and flag of a release still exists and means the same."""

import click
import pytest

from semiring import Counting
from semiring.backends import Matrix
from tests.release.inputs import CALLS, GRAPHS
from tests.release.records import RELEASES, read
from tests.release.surface import breaks, describe, describe_class, describe_command, describe_function

each_release = pytest.mark.parametrize("release", RELEASES, ids=lambda release: release.name)


@each_release
def test_the_interface_has_only_grown(release):
    assert breaks(read(release, "interface.json"), describe()) == []


@each_release
def test_every_backend_is_still_known(release):
    for name in read(release, "names.json")["backends"]:
        assert Matrix([[1]], Counting(), backend=name).backend == name


@each_release
def test_every_method_still_runs(release):
    for call, methods in read(release, "names.json")["methods"].items():
        for method, graph in methods.items():
            result = CALLS[call](GRAPHS[graph], method=method, backend="numpy", seed=0)
            assert isinstance(result, dict) or result.method == method, call


@pytest.mark.parametrize(
    ("later", "complaint"),
    [
        (lambda a, b=1, *, c=2, **options: 0, None),
        (lambda a, b=1, d=0, *, e=0, c=2, **others: 0, None),
        (lambda a=0, b=1, c=2, **options: 0, None),
        (lambda a, *, c=2, **options: 0, "b: gone"),
        (lambda x, b=1, *, c=2, **options: 0, "a: gone"),
        (lambda a, b=1, *, c=2: 0, "**: gone"),
        (lambda a, d=0, b=1, *, c=2, **options: 0, "b/position: 1 became 2"),
        (lambda a, *, b=1, c=2, **options: 0, "b/position: gone"),
        (lambda a, /, b=1, *, c=2, **options: 0, "a: gone"),
        (lambda a, b=True, *, c=2, **options: 0, "b/default: 1 became True"),
        (lambda a, b, *, c=2, **options: 0, "b: now required"),
        (lambda a, b=1, *, c=2, d, **options: 0, "d: new and required"),
    ],
)
def test_changes_to_a_function_are_judged(later, complaint):
    found = breaks(describe_function(lambda a, b=1, *, c=2, **options: 0), describe_function(later))
    if complaint is None:
        assert found == []
    else:
        assert f"/parameters/{complaint}" in found


def test_changes_to_a_class_are_judged():
    def described(base, **members):
        return describe_class(type("Error", (base,), members))

    old = described(KeyError, size=1, read=lambda self: 0)
    assert breaks(old, described(KeyError, size=property(len), read=lambda self, n=0: 0, more=2)) == []
    assert breaks(old, described(LookupError, size=1, read=lambda self: 0)) == ["/bases/KeyError: gone"]
    assert breaks(old, described(KeyError, read=lambda self: 0)) == ["/members/size: gone"]
    assert breaks(old, described(KeyError, size=1, read=property(len))) == ["/members/read/parameters: gone"]


def test_changes_to_a_command_are_judged():
    def described(*parameters):
        return describe_command(click.Command("count", params=list(parameters)))

    top = click.Option(["-t", "--top"], default=3)
    old = described(top)
    assert breaks(old, described(click.Option(["--new"]), top)) == []
    assert breaks(old, described(click.Option(["--top"], default=3))) == ["/parameters/-t: gone"]
    assert breaks(old, described(top, click.Argument(["file"]))) == ["/parameters/#0: new and required"]
    assert "/parameters/-t/default: 3 became 4" in breaks(old, described(click.Option(["-t"], default=4)))
