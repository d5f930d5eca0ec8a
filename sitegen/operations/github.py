"""The workflow's dealings with GitHub: its job summary, and the check that a deploy went live."""

import os
import re
import time

import requests

from sitegen.errors import OutputError
from sitegen.operations.manifest import Manifest

POLL_SECONDS, TIMEOUT = 10, 30


def summary(site: Manifest) -> str:
    """Returns the job summary in Markdown. Everything that a publisher could have written is escaped."""

    def plain(text: str) -> str:
        return re.sub(r"([!-/:-@\[-`{-~])", r"\\\1", " ".join(text.split()))

    lines = [
        f"## Build {site.stamp}, {site.built}",
        "",
        "| Atlas | Status | Data to | Largest gap | Problem |",
        "|---|---|---|---|---|",
    ]
    for name, entry in site.atlases.items():
        gap = max((f"{solve['gap']:.1e}" for solve in entry.solves.values()), key=float, default="")
        last_date = entry.extent["last_date"] if entry.extent else ""
        lines.append(f"| {name} | {entry.status} | {last_date} | {gap} | {plain(entry.problem)} |")
    lines += [
        "",
        *(
            f"- {name}: {plain(line)}"
            for name, entry in site.atlases.items()
            for line in (*entry.told, *entry.warnings)
        ),
    ]
    if not worth_deploying(site):
        lines += ["", "**No real atlas could be built, so nothing is deployed.**"]
    return "\n".join(lines) + "\n"


def worth_deploying(site: Manifest) -> bool:
    return any(entry.extent and not entry.simulated for entry in site.atlases.values())


def healthy(site: Manifest) -> bool:
    return worth_deploying(site) and not any(entry.failed for entry in site.atlases.values())


def set_outputs(**values: str) -> None:
    if path := os.environ.get("GITHUB_OUTPUT"):
        with open(path, "a", encoding="utf-8") as file:
            file.writelines(f"{name}={value}\n" for name, value in values.items())


def wait_until_live(url: str, stamp: str, seconds: float) -> None:
    deadline = time.monotonic() + seconds
    while True:
        try:
            response = requests.get(f"{url.rstrip('/')}/build.json", params={"at": time.time_ns()}, timeout=TIMEOUT)
            seen = (
                f"serves build {response.json()['stamp']}"
                if response.ok
                else f"answers with status {response.status_code}"
            )
        except (requests.RequestException, KeyError, TypeError):
            seen = "gives no build.json"
        if seen == f"serves build {stamp}":
            return
        if time.monotonic() >= deadline:
            raise OutputError(f"{url} {seen}, not build {stamp}")
        time.sleep(min(POLL_SECONDS, seconds / 4))


def redeploy(artifact_id: int, commit: str) -> None:
    """Asks Pages for the same artifact under another commit.

    actions/deploy-pages always names the workflow's commit, and Pages is reported to drop a second
    deploy of one commit. It wants a real commit, and the archive's head is a new one every day.
    """
    try:
        env = os.environ
        token = requests.get(
            env["ACTIONS_ID_TOKEN_REQUEST_URL"],
            headers={"Authorization": f"Bearer {env['ACTIONS_ID_TOKEN_REQUEST_TOKEN']}"},
            timeout=TIMEOUT,
        )
        token.raise_for_status()
        requests.post(
            f"{env['GITHUB_API_URL']}/repos/{env['GITHUB_REPOSITORY']}/pages/deployments",
            json={"artifact_id": artifact_id, "pages_build_version": commit, "oidc_token": token.json()["value"]},
            headers={"Authorization": f"Bearer {env['GITHUB_TOKEN']}", "Accept": "application/vnd.github+json"},
            timeout=TIMEOUT,
        ).raise_for_status()
    except KeyError as error:
        raise OutputError(f"deploying again needs {error}, which a GitHub job with `id-token: write` has") from None
    except requests.RequestException as error:
        raise OutputError(f"GitHub refused to deploy again: {error}") from None
