"""Files and folders that no other user can change. Root is trusted, as it can change the program itself."""

import os
import stat
import sys
from pathlib import Path

_NO_DETOUR = getattr(os, "O_NOFOLLOW", 0) | getattr(os, "O_NONBLOCK", 0)  # through a link, or waiting on a pipe


class ExposedError(PermissionError):
    """Another user could change what is at a path. The message says which path, and why."""


def private_folder(path: Path) -> Path:
    """Make a folder if need be, and return its real path, provided that no one else can write in it or replace it."""
    folder = _descend(path.absolute())
    _check(folder, folder.lstat())
    return folder


def read_private(path: Path) -> bytes:
    """The content of a file in a private folder, provided that no one else can write to it."""
    with open(path, "rb", opener=open_private) as file:
        _check(path, os.fstat(file.fileno()))
        return file.read()


def write_private(path: Path, content: bytes) -> None:
    path.unlink(missing_ok=True)  # an old file would keep its owner and its mode
    with open(path, "xb", opener=open_private) as file:
        file.write(content)


def open_private(path: str | Path, flags: int) -> int:
    return os.open(path, flags | _NO_DETOUR, 0o600)


def _descend(path: Path) -> Path:
    """Check each step before taking the next, so that nothing is made in a place that is then refused."""
    here = Path()
    for name in path.parts:
        here = here.parent if name == ".." else here / name
        if not os.path.lexists(here):
            here.mkdir(mode=0o700, exist_ok=True)
        status = here.lstat()
        _check(here, status, is_passage=True)
        if stat.S_ISLNK(status.st_mode):
            here.stat()  # raises if the link leads nowhere, or in a circle
            here = _descend(here.parent / here.readlink())
    return here


def _check(path: Path, status: os.stat_result, is_passage: bool = False) -> None:
    if sys.platform == "win32":  # owners and modes say nothing there
        return
    if status.st_uid not in (0, os.geteuid()):
        raise ExposedError(f"{path} belongs to another user")
    # A link's mode means nothing. In a sticky folder others can add entries, but not replace ours.
    if is_passage and (stat.S_ISLNK(status.st_mode) or status.st_mode & stat.S_ISVTX):
        return
    if status.st_mode & stat.S_IWOTH:
        raise ExposedError(f"anyone can write to {path}")
    if status.st_mode & stat.S_IWGRP and (_has_access_list(path) or not _is_ours_alone(status.st_gid)):
        raise ExposedError(f"a group can write to {path}")


def _has_access_list(path: Path) -> bool:
    """With a POSIX ACL, the group's bits stand for whomever the list names."""
    try:
        return sys.platform == "linux" and bool(os.getxattr(path, "system.posix_acl_access"))
    except OSError:
        return False


def _is_ours_alone(group_id: int) -> bool:
    """Many systems give each user a group of the same name, and a umask that lets it write."""
    import grp
    import pwd

    try:
        user, group = pwd.getpwuid(os.geteuid()), grp.getgrgid(group_id)
    except KeyError:
        return False
    if (group.gr_name, group_id) != (user.pw_name, user.pw_gid) or set(group.gr_mem) - {user.pw_name}:
        return False
    return all(other.pw_uid == user.pw_uid for other in pwd.getpwall() if other.pw_gid == group_id)
