"""Keeps the archive folder on a branch of its own, through the current repository's remote and credentials.

The work tree, the index and the local branches are never touched, and nothing is ever forced.
"""

import io
import os
import subprocess
import tarfile
import tempfile
from pathlib import Path

from sitegen.basics.files import visible_files, write_atomically
from sitegen.errors import OutputError
from sitegen.operations.archive import Archive

IDENTITY = {
    f"GIT_{role}_{part}": value
    for role in ("AUTHOR", "COMMITTER")
    for part, value in (("NAME", "Rt Atlas"), ("EMAIL", "rt-atlas@users.noreply.invalid"))
}


def fetch(folder: Path, remote: str, branch: str) -> None:
    """Brings the folder up to the branch. Lines and files that are only in the folder stay."""
    Archive(folder)
    newer = {}
    for name, content in _files(_head(remote, branch)).items():
        local = (folder / name).read_bytes() if (folder / name).exists() else b""
        if not local.startswith(content):
            if not content.startswith(local):
                raise OutputError(
                    f"{folder / name} contradicts the branch {branch!r}: move the folder away and fetch again"
                )
            newer[name] = content
    for name in sorted(newer, key=lambda name: (name != "FORMAT", name.endswith("index.csv"))):
        write_atomically(folder / name, newer[name])


def push(folder: Path, remote: str, branch: str) -> str:
    """Commits what the folder adds, and returns the branch's new head."""
    Archive(folder)
    head, local = _head(remote, branch), visible_files(folder)
    published = _files(head)
    if not local:
        raise OutputError(f"{folder} is empty: build with --archive first")
    for name, content in published.items():
        now = local[name].read_bytes() if name in local else b""
        if not (now.startswith(content) if name.endswith(".csv") else now == content):
            raise OutputError(f"the archive only grows, but {name} would be changed or lost: fetch before building")
    with tempfile.TemporaryDirectory() as scratch:
        git_dir = _git("rev-parse", "--absolute-git-dir").decode().strip()
        apart = {"GIT_INDEX_FILE": f"{scratch}/index", "GIT_DIR": git_dir, "GIT_WORK_TREE": str(folder.resolve())}
        _git("update-index", "--add", "-z", "--stdin", env=apart, cwd=folder, stdin="\0".join([*local, ""]).encode())
        tree = _git("write-tree", env=apart).decode().strip()
    if head and tree == _git("rev-parse", f"{head}^{{tree}}").decode().strip():
        return head
    parent = ("-p", head) if head else ()
    commit = (
        _git("commit-tree", tree, *parent, "-m", "Add to the record of published estimates", env=IDENTITY)
        .decode()
        .strip()
    )
    _git("push", "--quiet", "--", remote, f"{commit}:refs/heads/{branch}")
    return commit


def _head(remote: str, branch: str) -> str | None:
    """Returns the branch's head, or None if the remote lacks it. An outage raises, so it never starts a new archive."""
    if not _git("ls-remote", "--", remote, f"refs/heads/{branch}"):
        return None
    _git("fetch", "--quiet", "--no-tags", "--", remote, f"refs/heads/{branch}")
    return _git("rev-parse", "FETCH_HEAD").decode().strip()


def _files(commit: str | None) -> dict[str, bytes]:
    if commit is None:
        return {}
    top = Path(_git("rev-parse", "--show-toplevel").decode().strip())
    with tarfile.open(fileobj=io.BytesIO(_git("archive", commit, cwd=top))) as tar:
        files = {member.name: file.read() for member in tar if member.isfile() and (file := tar.extractfile(member))}
    if "FORMAT" not in files:
        raise OutputError("that branch exists and is not an archive: choose another --branch")
    return files


def _git(*arguments: str, env: dict[str, str] | None = None, cwd: Path | None = None, stdin: bytes = b"") -> bytes:
    command = ["git", "-c", "core.autocrlf=false", *arguments]
    done = subprocess.run(
        command, input=stdin, capture_output=True, env={**os.environ, **(env or {})}, cwd=cwd, check=False
    )
    if done.returncode:
        raise OutputError(f"git {arguments[0]} failed: {done.stderr.decode(errors='replace').strip()}")
    return done.stdout
