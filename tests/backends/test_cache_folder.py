"""Where the cache of kernels is, and which folders and files it trusts."""

import os
import pickle
from pathlib import Path
from types import SimpleNamespace

import pytest

from semiring.backends.numba_backend.compiler import disk_cache
from semiring.backends.numba_backend.compiler.permissions import writable_cache_folder
from semiring.backends.numba_backend.compiler.settings import cache_folder
from semiring.backends.numba_backend.jit import kernel
from semiring.errors import InputError
from tests.support.warned import recording, warns

posix_only = pytest.mark.skipif(os.name != "posix", reason="needs POSIX owners and modes")
HOME = "USERPROFILE" if os.name == "nt" else "HOME"


def doubled(number):
    return 2 * number


@pytest.fixture(autouse=True)
def home(tmp_path, monkeypatch):
    for name in ("SEMIRING_CACHE_DIR", "NUMBA_CACHE_DIR", "XDG_CACHE_HOME", "HOMEPATH"):
        monkeypatch.delenv(name, raising=False)
    monkeypatch.setenv(HOME, str(tmp_path))
    monkeypatch.chdir(tmp_path)
    return tmp_path


@pytest.mark.parametrize(
    ("name", "value", "expected"),
    [
        ("SEMIRING_CACHE_DIR", "", ".cache/semiring"),
        ("SEMIRING_CACHE_DIR", "~/k", "k"),
        ("NUMBA_CACHE_DIR", "~/k", "k/semiring"),
        ("XDG_CACHE_HOME", "relative", ".cache/semiring"),
        ("XDG_CACHE_HOME", "{home}/k", "k/semiring"),
    ],
)
def test_the_settings_name_the_folder(home, monkeypatch, name, value, expected):
    monkeypatch.setenv(name, value.format(home=home))
    assert cache_folder() == home / expected


@pytest.mark.parametrize("named", ["", "~/k"])
@pytest.mark.parametrize("value", [None, "", ".", "{home}/missing"])
def test_without_a_home_folder_there_is_no_cache(home, monkeypatch, value, named):
    monkeypatch.setenv("SEMIRING_CACHE_DIR", named)
    if value is None:
        monkeypatch.delenv(HOME)
        if os.name == "posix":
            monkeypatch.setattr("pwd.getpwuid", {}.__getitem__)
    else:
        monkeypatch.setenv(HOME, value.format(home=home))
    assert cache_folder() is None
    assert kernel(doubled)(2) == 4
    with pytest.raises(InputError, match="no home folder; set SEMIRING_CACHE_DIR"):
        writable_cache_folder()
    assert list(home.iterdir()) == []


@pytest.fixture
def file(home):
    path = home / "cache" / "kernel"
    disk_cache.write(path, "code")
    assert disk_cache.read(path) == "code"
    return path


def assert_ignored(file, culprit, reason, monkeypatch):
    monkeypatch.setattr(pickle, "loads", pytest.fail)
    with warns(RuntimeWarning, match=reason) as caught:
        assert [disk_cache.read(file), disk_cache.read(file)] == [None, None]
    assert [f"ignores {culprit}," in str(warning.message) for warning in caught] == [True]


def join_group(monkeypatch, file, name, members=()):
    user = SimpleNamespace(pw_name="ada", pw_gid=file.stat().st_gid)
    monkeypatch.setattr("pwd.getpwuid", lambda _: user)
    monkeypatch.setattr("grp.getgrgid", lambda _: SimpleNamespace(gr_name=name, gr_mem=members))


@posix_only
@pytest.mark.parametrize("is_folder", [False, True])
@pytest.mark.parametrize(
    ("mode", "group", "reason"),
    [
        (0o757, ["ada"], "other users can write"),
        (0o1777, ["ada"], "other users can write"),
        (0o775, ["staff"], "its group can write"),
        (0o775, ["ada", ["bob"]], "its group can write"),
    ],
)
def test_what_others_can_write_is_ignored_with_one_warning(file, monkeypatch, is_folder, mode, group, reason):
    culprit = file.parent if is_folder else file
    culprit.chmod(mode)
    join_group(monkeypatch, file, *group)
    assert_ignored(file, culprit, reason, monkeypatch)


@posix_only
def test_the_users_private_group_may_write(file, monkeypatch):
    file.chmod(0o664), file.parent.chmod(0o775)
    join_group(monkeypatch, file, "ada")
    assert disk_cache.read(file) == "code"


@posix_only
@pytest.mark.parametrize("is_folder", [False, True])
@pytest.mark.parametrize("is_root", [False, True])
def test_only_the_user_and_root_may_own_the_cache(file, monkeypatch, is_folder, is_root):
    culprit, real = file.parent if is_folder else file, os.fstat

    def with_another_owner(descriptor):
        status = real(descriptor)
        if not os.path.samestat(status, culprit.stat()):
            return status
        return SimpleNamespace(st_mode=status.st_mode, st_uid=0 if is_root else os.geteuid() + 1)

    monkeypatch.setattr(os, "fstat", with_another_owner)
    if is_root:
        assert disk_cache.read(file) == "code"
    else:
        assert_ignored(file, culprit, "another user owns it", monkeypatch)


@posix_only
@pytest.mark.parametrize("fast_loader", "01")
def test_a_kernel_neither_reads_nor_writes_an_open_folder(monkeypatch, fast_loader):
    monkeypatch.setenv("SEMIRING_FAST_LOADER", fast_loader)
    kernel(doubled)(1)
    folder = cache_folder()
    saved = list(folder.iterdir())
    folder.chmod(0o777)
    function = kernel(doubled)
    with pytest.warns(RuntimeWarning, match="other users can write it"):
        assert (function(2), function(0.5), function.compilations) == (4, 1, 2)
    assert list(folder.iterdir()) == saved != []
    with pytest.raises(InputError, match="other users can write it"):
        writable_cache_folder()


@posix_only
def test_a_file_that_others_can_write_is_replaced():
    kernel(doubled)(1)
    (path,) = Path(cache_folder()).iterdir()
    path.chmod(0o666)
    functions = kernel(doubled), kernel(doubled)
    with recording() as caught:
        assert [(function(2), function.compilations) for function in functions] == [(4, 1), (4, 0)]
    assert len(caught) == 1
