"""A publisher's git repository, read as a record of what was public on each day.

Only the first parents of HEAD count, and each is dated by when it was committed. A change that was written on a branch
is therefore dated by the merge that published it.
"""

import datetime as dt
import logging
import os
import shutil
import subprocess
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from pathlib import Path
from zoneinfo import ZoneInfo

from sitegen.errors import SourceError

log = logging.getLogger("sitegen")
REDIRECTIONS = ("GIT_DIR", "GIT_WORK_TREE", "GIT_COMMON_DIR", "GIT_INDEX_FILE")  # They would name another repository.


@dataclass(frozen=True)
class Version:
    """A file as it stood at the end of a day."""

    path: str
    day: dt.date
    blob: str

    def __str__(self) -> str:
        return f"{self.path} of {self.day}"


class Repository:
    def __init__(self, location: str, time_zone: str, until: dt.date | None, scratch: Path) -> None:
        """A folder is read where it is. An address is cloned into `scratch`, without the contents of its files."""
        self.location, self.until = location, until
        self.cloned = not Path(location).is_dir()
        self.folder = scratch if self.cloned else Path(location)
        if not shutil.which("git"):
            raise SourceError("git is needed to read the publishers' histories, and it is not installed")
        if self.cloned:
            log.info("cloning %s", location)
            scratch.mkdir(exist_ok=True)
            source = location if ":" in location else str(Path(location).resolve())
            self._git("clone", "--bare", "--single-branch", "--filter=blob:none", "--origin=origin", "--", source, ".")
        if self._lines("rev-parse", "--show-prefix"):
            raise SourceError(f"{location} is not the top folder of a git repository")
        if self._lines("rev-parse", "--is-shallow-repository") == ["true"]:
            raise SourceError(f"{location} is a shallow clone: run `git fetch --unshallow` there to get its history")
        self.days = self._days(ZoneInfo(time_zone))
        if not self.days:
            raise SourceError(f"{location} has no commit by {until}")

    def versions(self, path: str) -> list[Version]:
        """The last version of each day on which the file changed, oldest first."""
        changes = self._lines("rev-list", "--first-parent", "--reverse", "HEAD", "--", path)
        last_of_day = {self.days[commit]: commit for commit in changes if commit in self.days}
        found = [file for commit in last_of_day.values() for file in self._listed(commit, path) if file.path == path]
        return self._required(found, f"file {path} in its history")

    def files(self, folder: str, suffix: str) -> list[Version]:
        """The files of a folder whose names end in `suffix`, as the last commit has them."""
        listed = self._listed(next(reversed(self.days)), f"{folder}/")
        return self._required([file for file in listed if file.path.endswith(suffix)], f"file {folder}/*{suffix}")

    def latest(self, path: str) -> bytes:
        """The last version of a file, even if it has since been removed."""
        return next(self.contents(self.versions(path)[-1:]))

    def contents(self, versions: Sequence[Version]) -> Iterator[bytes]:
        if self.cloned and versions:  # Git would otherwise make one request for each missing file.
            blobs = "".join(f"{version.blob}\n" for version in versions)
            self._git("fetch", "origin", "--no-tags", "--filter=blob:none", "--stdin", stdin=blobs.encode())
        return (self._git("cat-file", "blob", version.blob) for version in versions)

    def _days(self, zone: ZoneInfo) -> dict[str, dt.date]:
        """The day of each commit up to `until`, oldest first. A commit cannot have been public before its parent."""
        days, day = {}, dt.date.min
        for line in self._lines("rev-list", "--first-parent", "--reverse", "--timestamp", "HEAD", "--"):
            seconds, commit = line.split()
            day = max(day, dt.datetime.fromtimestamp(int(seconds), zone).date())
            if self.until is None or day <= self.until:
                days[commit] = day
        return days

    def _listed(self, commit: str, path: str) -> list[Version]:
        entries = self._git("ls-tree", "-z", commit, "--", path).decode(errors="replace").split("\0")
        fields = (entry.split(maxsplit=3) for entry in entries if entry)
        return [Version(name, self.days[commit], blob) for _, kind, blob, name in fields if kind == "blob"]

    def _required(self, found: list[Version], what: str) -> list[Version]:
        if not found:
            raise SourceError(f"{self.location} has no {what}" + (f" by {self.until}" if self.until else ""))
        return found

    def _lines(self, *arguments: str) -> list[str]:
        return self._git(*arguments).decode(errors="replace").strip().splitlines()

    def _git(self, *arguments: str, stdin: bytes = b"") -> bytes:
        # Without "noop", a fetch would claim to have the commits, and the server could leave out their files.
        command = ["git", "--literal-pathspecs", "-c", "fetch.negotiationAlgorithm=noop", *arguments]
        environment = {name: value for name, value in os.environ.items() if name not in REDIRECTIONS}
        environment["GIT_TERMINAL_PROMPT"] = "0"
        done = subprocess.run(command, input=stdin, capture_output=True, cwd=self.folder, env=environment, check=False)
        if done.returncode:
            said = done.stderr.decode(errors="replace").strip().splitlines() or ["it gave no reason"]
            reason = next((line for line in said if line.startswith("fatal: ")), said[-1]).removeprefix("fatal: ")
            raise SourceError(f"git cannot read {self.location}: {reason}")
        return done.stdout
