"""Whatever happens to the cache of compiled code, the results are right and nothing is said."""

import errno
import os
import runpy
import shutil
import subprocess
import sys
from pathlib import Path

import pytest

from sitegen.basics import compiled
from sitegen.basics.compiled_cache import SUFFIX
from sitegen.basics.resources import PACKAGE
from tests.samples import snapshot

DAMAGES = {
    "empty": lambda content: b"",
    "cut": lambda content: content[: len(content) // 2],
    "garbage": lambda content: bytes(range(256)) * 40,
    "a block of zeros": lambda content: content[:600] + bytes(512) + content[1112:],
    "one bit": lambda content: content[:400] + bytes([content[400] ^ 1]) + content[401:],
}
CHOICES_OF_FOLDER = ("NUMBA_CACHE_DIR", "XDG_CACHE_HOME", "LOCALAPPDATA")


class Install:
    """A module with one compiled function, and a user's home."""

    def __init__(self, folder):
        self.folder, self.source, self.home = folder, folder / "package" / "loops.py", folder / "home"
        self.beside = self.source.with_name("__pycache__")
        self.source.parent.mkdir()
        self.home.mkdir()
        self.release(factor=3)

    def release(self, factor):
        text = f"from sitegen.basics.compiled import compiled\n@compiled\ndef times(x):\n    return {factor} * x\n"
        self.source.write_text(text, encoding="utf-8")
        self.factor = factor
        compiled._digest.cache_clear()

    def load(self):
        """Gives the function as a new process would find it."""
        return runpy.run_path(self.source, run_name=__name__)["times"]

    def compiles(self, value=2):
        function = self.load()
        assert function(value) == self.factor * value
        return not function.stats.cache_hits

    def written(self):
        return sorted(
            path for path in self.folder.rglob("*") if path.is_file() and path not in (self.source, self.beside)
        )


@pytest.fixture
def install(tmp_path, monkeypatch, capfd):
    made = Install(tmp_path)
    monkeypatch.chdir(tmp_path)
    for name in CHOICES_OF_FOLDER:
        monkeypatch.delenv(name, raising=False)
    for name in ("HOME", "USERPROFILE"):
        monkeypatch.setenv(name, str(made.home))
    yield made
    assert capfd.readouterr() == ("", "")


def test_each_signature_is_compiled_once_and_kept_beside_the_source(install):
    assert [install.compiles(value) for value in (2, 2.5, 2, 2.5)] == [True, True, False, False]
    assert [path.parent for path in install.written()] == [install.beside] * 2


def test_a_new_release_replaces_the_code_of_the_old(install):
    install.compiles()
    install.release(factor=4)
    assert [install.compiles(), install.compiles()] == [True, False]
    assert len(install.written()) == 1


@pytest.mark.parametrize("damage", DAMAGES)
def test_a_damaged_file_is_rebuilt(install, damage):
    install.compiles()
    (file,) = install.written()
    file.write_bytes(DAMAGES[damage](file.read_bytes()))
    assert [install.compiles(), install.compiles()] == [True, False]


def test_a_whole_file_under_the_name_of_another_is_not_used(install):
    install.compiles(2.5)
    (for_floats,) = install.written()
    install.compiles(2)
    (for_integers,) = set(install.written()) - {for_floats}
    shutil.copyfile(for_integers, for_floats)
    assert install.compiles(2.5)


def test_a_file_that_can_be_neither_read_nor_replaced_is_kept_elsewhere(install):
    install.compiles()
    (file,) = install.written()
    file.unlink()
    file.mkdir()
    assert [install.compiles(), install.compiles()] == [True, False]
    assert install.written() == [install.home / ".cache" / "rt-atlas" / file.name]


def test_a_folder_that_vanishes_is_made_again(install):
    install.compiles()
    function = install.load()
    shutil.rmtree(install.beside)
    assert function(2) == 6
    assert not install.compiles()


def test_a_full_disk_leaves_no_part_of_a_file(install, monkeypatch):
    def write_half(path, content):
        with path.open("wb") as file:
            file.write(content[: len(content) // 2])
        raise OSError(errno.ENOSPC, "No space left on device")

    monkeypatch.setattr(Path, "write_bytes", write_half)
    assert install.compiles()
    assert install.written() == []


@pytest.mark.parametrize("variable", [None, *CHOICES_OF_FOLDER])
def test_a_read_only_install_keeps_its_code_in_a_folder_of_the_user(install, monkeypatch, variable):
    install.beside.touch()  # a file in the folder's place stops even root, whom modes do not bind
    if variable:
        monkeypatch.setenv(variable, "chosen")
    assert [install.compiles(), install.compiles()] == [True, False]
    (file,) = install.written()
    assert file.is_relative_to(install.folder / "chosen" if variable else install.home)


@pytest.mark.parametrize("home", ["~", "{folder}/missing"], ids=["unknown", "missing"])
def test_with_no_home_either_nothing_is_written(install, monkeypatch, home):
    install.beside.touch()
    monkeypatch.setattr(os.path, "expanduser", lambda path: path.replace("~", home.format(folder=install.folder), 1))
    assert [install.compiles(), install.compiles()] == [True, True]
    assert (install.written(), sorted(os.listdir(install.folder))) == ([], ["home", "package"])


@pytest.mark.parametrize("part", ["_reduce", "_rebuild"])
def test_a_numba_that_lacks_a_private_part_compiles_each_time(install, monkeypatch, part):
    monkeypatch.delattr(f"numba.core.compiler.CompileResult.{part}")
    assert [install.compiles(), install.compiles()] == [True, True]


def build(out, **variables):
    """Builds with workers in a new process, and returns what that said."""
    command = [sys.executable, "-m", "sitegen", "build", "--jobs", "2", "--out", out, "--cache", f"{out}-cache"]
    others = {name: value for name, value in os.environ.items() if name not in CHOICES_OF_FOLDER}
    environment = others | {"SOURCE_DATE_EPOCH": "1706745600"} | {name: str(value) for name, value in variables.items()}
    ended = subprocess.run(command, env=environment, capture_output=True, text=True)
    assert ended.returncode == 0, ended.stderr
    return ended.stdout + ended.stderr


def alarms(said):
    return [line for line in said.lower().splitlines() if "warning" in line or "error" in line]


@pytest.mark.slow
def test_workers_rebuild_a_damaged_cache(project):
    folder = project.folder / "compiled"
    said = build("first", NUMBA_CACHE_DIR=folder)
    files, damages = sorted(folder.glob(f"*{SUFFIX}")), list(DAMAGES.values())
    assert len(files) > len(damages)
    damaged = {file: damages[at % len(damages)](file.read_bytes()) for at, file in enumerate(files)}
    for file, content in damaged.items():
        file.write_bytes(content)
    assert alarms(build("second", NUMBA_CACHE_DIR=folder)) == alarms(said)
    assert snapshot("second") == snapshot("first")
    assert all(file.read_bytes() != content for file, content in damaged.items())


@pytest.mark.slow
def test_a_read_only_install_with_no_home_builds_the_same_site(project):
    install, home = project.folder / "install", project.folder / "no home"
    for name in ("sitegen", "templates", "static"):
        shutil.copytree(PACKAGE.parent / name, install / name, ignore=shutil.ignore_patterns("__pycache__"))
    for package in list(install.rglob("__init__.py")):
        package.with_name("__pycache__").touch()
    before, said = snapshot(install), build("usual")
    assert alarms(build("site", PYTHONPATH=install, HOME=home, USERPROFILE=home)) == alarms(said)
    assert snapshot("site") == snapshot("usual")
    assert snapshot(install) == before
    assert not home.exists()
