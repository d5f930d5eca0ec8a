"""What a fork needs: an install that is safe anywhere, jobs that can be re-run, and a citation."""

import subprocess
import sys
from pathlib import Path

import pytest
import yaml

import sitegen

ROOT = Path(__file__).parents[1]
needs_bash = pytest.mark.skipif(sys.platform == "win32", reason="Windows finds WSL's bash before git's")


def run(*command, cwd=ROOT):
    return subprocess.run(command, cwd=cwd, check=True, capture_output=True, text=True, timeout=60).stdout.strip()


@needs_bash
def test_the_snapshot_of_a_shallow_checkout_is_complete(tmp_path):
    origin, shallow, snapshot = (tmp_path / name for name in ("origin", "shallow", "snapshot"))
    run("git", "init", origin)
    for text in ("old", "new"):
        (origin / "a file").write_text(text)
        run("git", "add", ".", cwd=origin)
        run("git", "-c", "user.name=test", "-c", "user.email=", "commit", "-m", text, cwd=origin)
    run("git", "clone", "--depth=1", origin.as_uri(), shallow)
    run("bash", ROOT / ".ci/snapshot", snapshot, cwd=shallow)
    assert run("git", "rev-parse", "--is-shallow-repository", cwd=snapshot) == "false"
    assert run("git", "show", "HEAD:a file", cwd=snapshot) == "new"


@needs_bash
@pytest.mark.parametrize(("version", "option"), [("3.11.2", "--constraint=constraints.txt"), ("3.15.0", "")])
def test_pins_apply_only_to_their_python(tmp_path, version, option):
    python = tmp_path / "python"
    python.write_text(f"#!/bin/sh\necho Python {version}\n")
    python.chmod(0o755)
    assert run("bash", ".ci/pins", python) == option


def test_each_attempt_has_its_own_artifacts_and_deploy_asks_the_build_for_them():
    jobs = yaml.safe_load((ROOT / ".github/workflows/daily.yml").read_text())["jobs"]
    uploads = [step["with"]["name"] for step in jobs["build"]["steps"] if "upload-" in step.get("uses", "")]
    wanted = {value for step in jobs["deploy"]["steps"] for value in step.get("with", {}).values()}
    assert jobs["build"]["outputs"]["attempt"] == "${{ github.run_attempt }}"
    assert len(uploads) == 2
    for name in uploads:
        assert name.replace("github.run_attempt", "needs.build.outputs.attempt") in wanted - {name}


def test_the_citation_has_the_version_of_the_package():
    assert yaml.safe_load((ROOT / "CITATION.cff").read_bytes())["version"] == sitegen.__version__
