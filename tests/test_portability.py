"""What other systems need, as far as it can be checked on any one of them."""

import ast
import os
import re
import shutil
import subprocess
import sys
import tomllib
from pathlib import Path

import pytest
import yaml
from packaging.requirements import Requirement
from packaging.specifiers import SpecifierSet
from packaging.utils import canonicalize_name

from sitegen.pipeline import workers
from tests.samples import long_csv, outbreaks, snapshot, squares

ROOT = Path(__file__).parents[1]
PROJECT = tomllib.loads((ROOT / "pyproject.toml").read_text("utf-8"))["project"]
MACHINES = [("linux", "x86_64"), ("linux", "aarch64"), ("darwin", "arm64"), ("darwin", "x86_64"), ("win32", "AMD64")]


def applying(lines, system, processor):
    listed = (Requirement(line) for line in lines if not line.startswith("#"))
    machine = {"sys_platform": system, "platform_machine": processor}
    return [each for each in listed if not each.marker or each.marker.evaluate(machine)]


@pytest.mark.parametrize("machine", MACHINES, ids="-".join)
def test_each_machine_has_one_pin_of_each_dependency_and_it_is_within_our_bounds(machine):
    lines = applying((ROOT / "constraints.txt").read_text("utf-8").splitlines(), *machine)
    pins = {canonicalize_name(each.name): str(each.specifier).removeprefix("==") for each in lines}
    assert len(pins) == len(lines)
    for needed in applying(PROJECT["dependencies"], *machine):
        assert pins[canonicalize_name(needed.name)] in needed.specifier
    assert (pins["numba"] == "0.62.1") == (machine == ("darwin", "x86_64"))


def test_github_checks_the_oldest_and_the_newest_python_on_each_system():
    jobs = yaml.safe_load((ROOT / ".github/workflows/checks.yml").read_bytes())["jobs"]
    oldest = min(each.version for each in SpecifierSet(PROJECT["requires-python"]) if each.operator == ">=")
    newest = re.search("^version=(.*)", (ROOT / ".ci/check-newest").read_text("utf-8"), re.MULTILINE)[1]
    matrix = jobs["tests"]["strategy"]["matrix"]
    assert matrix["python"] == [oldest, newest]
    assert {name.partition("-")[0] for name in matrix["os"]} == {"ubuntu", "macos", "windows"}
    assert matrix["exclude"] == [{"os": jobs["checks"]["runs-on"], "python": oldest}]
    assert jobs["checks"]["steps"][1]["with"]["python-version"].split() == [newest, oldest]


@pytest.mark.skipif(sys.platform == "win32", reason="Windows finds WSL's bash before git's")
@pytest.mark.parametrize(("unattended", "status"), [("", 0), ("true", 1)])
def test_the_check_of_the_newest_python_says_when_it_has_none(tmp_path, unattended, status):
    for tool in ("mktemp", "rm"):
        (tmp_path / tool).symlink_to(shutil.which(tool))
    command, environment = [shutil.which("bash"), ROOT / ".ci/check-newest"], {"PATH": str(tmp_path), "CI": unattended}
    ended = subprocess.run(command, env=environment, capture_output=True, text=True)
    assert ended.returncode == status
    assert "NOT CHECKED" in ended.stderr


def left_to_the_system(call):
    """Whether the call reads or writes text in the system's encoding, or writes it with the system's line ends."""
    name, named = getattr(call.func, "attr", None), {each.arg for each in call.keywords}
    return (name == "read_text" and not call.args and "encoding" not in named) or (
        name == "write_text" and not {"encoding", "newline"} <= named
    )


def test_our_text_files_have_one_encoding_and_one_line_end_on_every_system():
    found = [
        f"{path.relative_to(ROOT)}:{node.lineno}"
        for path in (ROOT / "sitegen").rglob("*.py")
        for node in ast.walk(ast.parse(path.read_bytes()))
        if isinstance(node, ast.Call) and left_to_the_system(node)
    ]
    assert found == []


@pytest.mark.slow
def test_a_system_whose_text_is_not_utf8_builds_the_same_site(project, monkeypatch):
    names = ["Łódź", "Київ", "Zürich"]
    Path("named.csv").write_bytes(long_csv(outbreaks(names, 30)).encode())
    Path("shapes.geojson").write_bytes(squares("ABC", names).encode())
    Path("sitegen.toml").write_bytes(Path("sitegen.toml").read_bytes().replace(b"Own", "Łódź".encode()))
    monkeypatch.setenv("SOURCE_DATE_EPOCH", "1706745600")
    legacy = {"LC_ALL": "C", "PYTHONCOERCECLOCALE": "0", "PYTHONUTF8": "0", "PYTHONIOENCODING": "cp1252"}

    def run(*arguments):
        command = [sys.executable, "-X", "warn_default_encoding", "-m", "sitegen", *arguments]
        ended = subprocess.run(command, env=os.environ | legacy, capture_output=True)
        said = ended.stderr.decode("cp1252")
        assert ended.returncode == 0, said
        assert not re.search(r"sitegen[\\/]\S+ EncodingWarning", said)
        return ended.stdout.decode()

    for _ in range(2):  # the second time, the archive is read
        project.build("--out", "usual", "--archive", "usual-archive", "--cache", "usual-cache")
        run("build", "--jobs", "1", "--archive", "archive")
    assert snapshot("site") == snapshot("usual")
    assert snapshot("archive") == snapshot("usual-archive")
    assert "Київ" in run("estimate", "named.csv")
    project.configure(more='[[atlas]]\nid = "lost"\ncounts = "\\u0141.csv"')
    project.build()
    assert "there is no file Ł" in run("workflow", "report")


@pytest.mark.slow
def test_workers_that_start_afresh_as_on_macos_and_windows_build_the_same_site(project, monkeypatch):
    monkeypatch.setenv("SOURCE_DATE_EPOCH", "1706745600")
    monkeypatch.setattr(workers, "_context", lambda: workers.multiprocessing.get_context("spawn"))
    project.build()
    project.sitegen("build", "--jobs", 2, "--out", "spawned", "--cache", "cold")
    assert snapshot("spawned") == snapshot("site")


def test_more_jobs_than_windows_allows_are_no_error():
    with workers.open_workers(workers.MOST_ON_WINDOWS + 1) as pool:
        assert pool.executor._max_workers == workers.MOST_ON_WINDOWS + (sys.platform != "win32")
