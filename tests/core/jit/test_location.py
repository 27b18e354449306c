"""The cache is never where another user could write, and is not refused where none could."""

import grp
import os
import pwd
import struct
import tempfile
from pathlib import Path
from types import SimpleNamespace

import pytest

from shepgrid.core.jit.location import choose_folder
from shepgrid.core.jit.trust import ExposedError, private_folder, read_private, write_private

PLACES = {
    "numba": "numba/shepgrid",
    "xdg": "xdg/shepgrid",
    "home": "home/.cache/shepgrid",
    "temp": f"temp/shepgrid-{os.geteuid()}",
}
STRANGER = 54321


@pytest.fixture(autouse=True)
def _places(monkeypatch):
    for variable, name in (("NUMBA_CACHE_DIR", "numba"), ("XDG_CACHE_HOME", "xdg"), ("HOME", "home")):
        monkeypatch.setenv(variable, str(folder(name)))
    monkeypatch.setattr(tempfile, "tempdir", str(folder("temp", 0o1777)))


def folder(name, mode=0o755):
    path = Path(name).absolute()
    path.mkdir(mode=0o700, exist_ok=True)
    path.chmod(mode)
    return path


def give_away(path):
    if os.geteuid() != 0:
        pytest.skip("only root can give a file away")
    os.lchown(path, STRANGER, -1)


def accounts(monkeypatch, group="ann", members=(), is_bobs_too=False):
    """We are ann, and our files are in a group of the given name."""
    ours = Path().stat().st_gid
    ann = SimpleNamespace(pw_name="ann", pw_uid=os.geteuid(), pw_gid=ours)
    bob = SimpleNamespace(pw_name="bob", pw_uid=STRANGER, pw_gid=ours if is_bobs_too else STRANGER)
    monkeypatch.setattr(pwd, "getpwuid", lambda _: ann)
    monkeypatch.setattr(pwd, "getpwall", lambda: [ann, bob])
    monkeypatch.setattr(grp, "getgrgid", lambda _: SimpleNamespace(gr_name=group, gr_mem=members))


def test_each_open_place_gives_way_to_the_next_with_a_notice(caplog):
    for count, (root, place) in enumerate(PLACES.items()):
        caplog.clear()
        assert choose_folder("key") == Path(place, "key").absolute()
        assert len(caplog.messages) == min(count, 1)
        assert caplog.text.count("anyone can write to") == count
        assert count == 0 or f"kept in {Path(place).absolute()} instead" in caplog.text
        folder(root, 0o777)
    assert choose_folder("key") is None
    assert caplog.messages[-1].startswith(f"Every run must compile, because anyone can write to {Path.cwd()}/numba and")


def test_a_place_that_cannot_be_used_is_passed_over_in_silence(caplog):
    Path("numba/shepgrid").symlink_to("shepgrid")
    Path("xdg/shepgrid").touch(mode=0o600)
    assert choose_folder("key") == Path(PLACES["home"], "key").absolute()
    assert caplog.messages == []


def test_what_we_make_is_private_under_any_umask():
    before = os.umask(0)
    try:
        write_private(private_folder(Path("a/b")) / "code", b"code")
    finally:
        os.umask(before)
    assert [Path(name).stat().st_mode & 0o777 for name in ("a", "a/b", "a/b/code")] == [0o700, 0o700, 0o600]


@pytest.mark.parametrize("name", ["a", "a/b", "a/b/c"])
@pytest.mark.parametrize("expose", [lambda path: path.chmod(0o702), give_away], ids=["mode", "owner"])
def test_every_folder_on_the_way_counts(name, expose):
    private_folder(Path("a/b/c"))
    expose(Path(name))
    with pytest.raises(ExposedError, match=rf"/{name}( |$)"):
        private_folder(Path("a/b/c"))


def test_a_sticky_folder_may_lead_to_the_cache_but_not_be_it():
    assert private_folder(Path("temp/ours")) == Path("temp/ours").absolute()
    with pytest.raises(ExposedError):
        private_folder(Path("temp"))


def test_a_link_is_followed_if_both_its_place_and_its_target_are_safe():
    Path("home/link").symlink_to("../xdg")
    assert private_folder(Path("home/link/../xdg/key")) == Path("xdg/key").absolute()
    for name in ("home", "xdg"):
        folder(name, 0o777)
        with pytest.raises(ExposedError, match=f"/{name}$"):
            private_folder(Path("home/link/key"))
        folder(name)


def test_a_strangers_link_in_a_sticky_folder_is_not_followed():
    Path("temp/link").symlink_to("../home")
    give_away("temp/link")
    with pytest.raises(ExposedError, match="link belongs to another user"):
        private_folder(Path("temp/link/key"))
    assert list(Path("home").iterdir()) == []


@pytest.mark.parametrize("members", [[], ["ann"]])
def test_a_group_of_the_user_alone_may_write(members, monkeypatch):
    accounts(monkeypatch, members=members)
    assert private_folder(folder("home", 0o775) / "key").is_dir()


@pytest.mark.parametrize("sharing", [{"group": "staff"}, {"members": ["bob"]}, {"is_bobs_too": True}])
def test_a_shared_group_may_not(sharing, monkeypatch):
    accounts(monkeypatch, **sharing)
    with pytest.raises(ExposedError, match="a group can write"):
        private_folder(folder("home", 0o775) / "key")


def test_an_access_list_does_not_pass_for_the_users_own_group(monkeypatch):
    accounts(monkeypatch)
    # Linux's entries for the owner, a named user, the group, the mask and the rest.
    entries = [(1, 7, -1), (2, 7, STRANGER), (4, 5, -1), (16, 7, -1), (32, 5, -1)]
    access_list = struct.pack("<I", 2) + b"".join(struct.pack("<HHi", *entry) for entry in entries)
    try:
        os.setxattr("home", "system.posix_acl_access", access_list)
    except (AttributeError, OSError):
        pytest.skip("there are no access lists here")
    with pytest.raises(ExposedError, match="a group can write"):
        private_folder(Path("home/key"))


@pytest.mark.parametrize("expose", [lambda path: path.chmod(0o1602), give_away], ids=["mode", "owner"])
def test_an_open_file_is_not_read_and_is_replaced_by_a_private_one(expose):
    code = Path("home/code")
    write_private(code, b"old")
    expose(code)
    with pytest.raises(ExposedError):
        read_private(code)
    write_private(code, b"new")
    assert read_private(code) == b"new"


def test_a_link_to_a_file_is_neither_read_nor_written_through():
    write_private(Path("temp/other"), b"other")
    Path("home/code").symlink_to("../temp/other")
    with pytest.raises(OSError, match="symbolic links"):
        read_private(Path("home/code"))
    write_private(Path("home/code"), b"code")
    assert Path("temp/other").read_bytes() == b"other"
