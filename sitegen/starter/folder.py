"""Writes the folder of a new site, and overwrites nothing."""

import json
import logging
import os
import re
import shutil
from collections.abc import Mapping, Sequence
from importlib import metadata
from pathlib import Path

from sitegen.basics.resources import shipped
from sitegen.errors import OutputError
from sitegen.operations.tracked import is_tracked

log = logging.getLogger("sitegen")
WORKFLOW = ".github/workflows/daily.yml"
IGNORED = ("/site/", "/.site.*", "/.sitegen-cache/", "/archive/", "/.venv/")


def write_folder(
    folder: Path, own: Mapping[str, str | Path], private: Sequence[Path] = (), later: Sequence[str] = ()
) -> list[str]:
    """Writes the files and returns their names. `own` maps each name to its text, or to a file to copy.

    Git is told to ignore the `private` files. The names in `later` are written afterwards, and must be free too.
    """
    files = {**own, WORKFLOW: shipped(WORKFLOW)}
    check_free(folder, [*files, *later])
    if os.path.lexists(folder / "requirements.txt"):
        log.warning("requirements.txt exists and is left alone; it should hold:\n%s", _requirements())
    else:
        files["requirements.txt"] = _requirements()
    folder.mkdir(parents=True, exist_ok=True)
    ignored = _ignore(folder, IGNORED)
    keep_out_of_git(folder, private)
    for name, content in files.items():
        (folder / name).parent.mkdir(parents=True, exist_ok=True)
        if isinstance(content, Path):
            shutil.copyfile(content, folder / name)
        else:
            (folder / name).write_text(content, encoding="utf-8", newline="\n")
    return [*files, ".gitignore"] if ignored else list(files)


def check_free(folder: Path, names: Sequence[str]) -> None:
    if taken := [name for name in names if os.path.lexists(folder / name)]:
        raise OutputError(f"nothing was written, because {folder.resolve()} already has {', '.join(taken)}")


def inside(folder: Path, path: Path) -> str | None:
    """Returns the file's path relative to the folder, or None if it lies outside."""
    folder, path = folder.resolve(), path.parent.resolve() / path.name
    return path.relative_to(folder).as_posix() if path.is_relative_to(folder) else None


def keep_out_of_git(folder: Path, paths: Sequence[Path]) -> None:
    for name in filter(None, (inside(folder, path) for path in paths)):
        literal = re.sub(r"[\\*?\[\] ]", r"\\\g<0>", name)
        _ignore(folder, ["/" + re.sub(r"[\r\n]", "?", literal)])  # a pattern cannot span lines
        if is_tracked(folder, name):
            log.warning("git already tracks %s: take it out with `git rm --cached`, and out of earlier commits", name)


def _ignore(folder: Path, patterns: Sequence[str]) -> bool:
    path = folder / ".gitignore"
    present = path.read_bytes() if path.exists() else b""
    missing = [line for line in map(os.fsencode, patterns) if line not in present.splitlines()]
    if missing:
        with path.open("ab") as file:
            file.write((b"\n" if present and not present.endswith(b"\n") else b"") + b"\n".join(missing) + b"\n")
    return bool(missing)


def _requirements() -> str:
    """rt-atlas is not on a package index, so the workflow installs it from where this copy came from."""
    origin = json.loads(metadata.distribution("rt-atlas").read_text("direct_url.json") or "{}")
    url, commit = origin.get("url", ""), origin.get("vcs_info", {}).get("commit_id")
    if commit and url.startswith("https://"):
        return f"rt-atlas @ git+{url}@{commit}\n"
    log.warning("before you push to GitHub, put the address of rt-atlas's repository in requirements.txt")
    return "# The daily workflow installs this. Complete the line and remove its #.\n# rt-atlas @ git+https://github.com/OWNER/REPOSITORY@COMMIT\n"
