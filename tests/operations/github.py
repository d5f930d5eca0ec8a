"""Runs the steps of daily.yml as written, against a local git remote and a mock of Pages."""

import json
import os
import re
import shutil
import subprocess
import sys
from dataclasses import dataclass, field
from pathlib import Path

import pandas as pd
import pytest
import yaml

from tests.samples import snapshot

WORKFLOWS = Path(__file__).parents[2] / ".github/workflows"
DAILY = yaml.safe_load((WORKFLOWS / "daily.yml").read_text())


def git(*arguments, cwd=None):
    identity = ["-c", "user.name=Test", "-c", "user.email=test@example.invalid"]
    return subprocess.check_output(["git", *identity, *map(str, arguments)], cwd=cwd, text=True).strip()


@dataclass
class GitHub:
    """Stands in for the actions. Like Pages as reported, it drops a second deploy of one commit."""

    folder: Path
    server: object
    counts: bytes | None = None
    live: dict = field(default_factory=dict)
    deployed: set = field(default_factory=set)

    def start(self):
        if sys.platform == "win32":
            pytest.skip("the workflow's steps are for Linux, and Windows finds WSL's bash before git's")
        source = self.folder / "source"
        git("init", "--quiet", "--initial-branch", "main", source)
        (source / "sitegen.toml").write_text(
            f'[downloads]\nretries = 0\n[[atlas]]\nid = "own"\ncompare = []\ncounts = "{self.server.url}/counts.csv"\n'
        )
        git("add", ".", cwd=source)
        git("commit", "--quiet", "-m", "Start", cwd=source)
        git("clone", "--quiet", "--bare", source, self.folder / "remote")
        self.server.answer = self.answer
        return self

    def answer(self, request):
        if request.path == "/counts.csv":
            request.send(self.counts or b"", 500 if self.counts is None else 200)
        elif request.path.startswith("/site/build.json"):
            request.send(self.live["build.json"])
        elif request.path == "/token":
            request.send(b'{"value": "oidc"}')
        else:
            asked = json.loads(request.rfile.read(int(request.headers["Content-Length"])))
            assert (request.path, asked["artifact_id"], asked["oidc_token"]) == (
                "/repos/o/r/pages/deployments",
                7,
                "oidc",
            )
            assert git("cat-file", "-t", asked["pages_build_version"], cwd=self.folder / "remote") == "commit"
            self.deploy(asked["pages_build_version"])
            request.send(b"{}")

    def deploy(self, commit):
        if commit not in self.deployed:
            self.deployed.add(commit)
            self.live = snapshot(self.folder / "build/site")

    def day(self, counts, today):
        """True if the run ends green. `counts` is what the publisher serves, or None if it is down."""
        self.counts = counts
        self.values = {
            "inputs.accept": "",
            "github.token": "token",
            "steps.pages.outputs.base_url": f"{self.server.url}/site",
            "steps.deployment.outputs.page_url": f"{self.server.url}/site/",
            "steps.artifact.outputs.artifact_id": "7",
        }
        self.today = today
        green = self.job("build")
        if green and self.values["needs.build.outputs.deploy"] == "true":
            green = self.job("deploy")
        return self.job("finish") and green

    def job(self, name):
        work, job = self.folder / name, DAILY["jobs"][name]
        shutil.rmtree(work, ignore_errors=True)
        git("clone", "--quiet", "--depth", 1, (self.folder / "remote").as_uri(), work)
        for step in job["steps"]:
            action = step.get("uses", "").partition("@")[0]
            if action == "actions/cache" and (self.folder / "cache").exists():
                shutil.copytree(self.folder / "cache", work, dirs_exist_ok=True)
            elif action == "actions/download-artifact":
                shutil.copytree(self.folder / "build/archive", work / "archive")
            elif action == "actions/deploy-pages":
                self.deploy("the head of main")
            elif "run" in step and not step["run"].startswith(("pip", "gh")) and not self.shell(step, work):
                return False
        for output, value in job.get("outputs", {}).items():
            self.values[f"needs.{name}.outputs.{output}"] = self.expand(value)
        if name == "build":
            shutil.rmtree(self.folder / "cache", ignore_errors=True)
            for cached in (".sitegen-cache", "site"):
                shutil.copytree(work / cached, self.folder / "cache" / cached)
        return True

    def expand(self, text):
        return re.sub(r"\$\{\{ (.*?) \}\}", lambda found: self.values.get(found[1], ""), text)

    def shell(self, step, work):
        outputs = self.folder / "outputs"
        outputs.write_text("")
        env = os.environ | {name: self.expand(value) for name, value in step.get("env", {}).items()}
        env |= {
            "PATH": f"{Path(sys.executable).parent}{os.pathsep}{env['PATH']}",
            "SOURCE_DATE_EPOCH": str(int(pd.Timestamp(self.today).timestamp())),
            "SITEGEN_WAIT": "0",
            "GITHUB_OUTPUT": str(outputs),
            "GITHUB_STEP_SUMMARY": str(self.folder / "summary.md"),
            "GITHUB_API_URL": self.server.url,
            "GITHUB_REPOSITORY": "o/r",
            "ACTIONS_ID_TOKEN_REQUEST_URL": f"{self.server.url}/token",
            "ACTIONS_ID_TOKEN_REQUEST_TOKEN": "request",
        }
        passed = self.run(step["run"], work, env)
        for line in outputs.read_text().splitlines():
            key, _, value = line.partition("=")
            self.values[f"steps.{step['id']}.outputs.{key}" if "id" in step else key] = value
        return passed

    def run(self, script, work, env):
        return not subprocess.run(["bash", "-eo", "pipefail", "-c", script], cwd=work, env=env, check=False).returncode

    def archived(self, name):
        return subprocess.check_output(["git", "show", f"archive:{name}"], cwd=self.folder / "remote")
