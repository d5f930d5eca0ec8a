import http.server
import json
import shutil
import threading
from dataclasses import dataclass
from pathlib import Path

import pytest
from click.testing import CliRunner
from hypothesis import HealthCheck, settings

from sitegen.cli import main
from tests.samples import SHARED, long_csv, outbreaks, squares

settings.register_profile(
    "seeded", derandomize=True, max_examples=40, deadline=None, database=None, suppress_health_check=list(HealthCheck)
)
settings.load_profile("seeded")


@pytest.fixture(autouse=True)
def no_outside_world(monkeypatch):
    for name in ("SITEGEN_MIRROR", "SOURCE_DATE_EPOCH", "GITHUB_OUTPUT", "GITHUB_ACTIONS", "CI"):
        monkeypatch.delenv(name, raising=False)
    monkeypatch.setenv("NO_PROXY", "127.0.0.1")


@pytest.fixture(scope="session")
def shared():
    if not (SHARED / "mirror").is_dir():
        pytest.skip("needs the publishers' files in ../shared")
    return SHARED


@pytest.fixture
def sitegen(tmp_path, monkeypatch):
    """Runs the command in an empty folder, and checks its exit status."""
    monkeypatch.chdir(tmp_path)

    def run(*arguments, status=0, stdin=None):
        result = CliRunner().invoke(main, list(map(str, arguments)), input=stdin, catch_exceptions=False)
        assert result.exit_code == status, result.output
        return result

    return run


@dataclass
class Project:
    """A user's folder with one small atlas, `own`."""

    folder: Path
    sitegen: object
    record: bool = True  # a replay of a year takes seconds, which tests of other things may save

    def configure(self, counts='"counts.csv"', more=""):
        switch = "" if self.record else "record = false\n"
        (self.folder / "sitegen.toml").write_text(
            "[downloads]\ntimeout = 0.5\nretries = 1\nbackoff = 0\n"
            f'[[atlas]]\nid = "own"\ntitle = "Own"\ncompare = []\n{switch}'
            f'counts = {counts}\nboundaries = "shapes.geojson"\n{more}\n'
        )

    def build(self, *arguments, status=0):
        return self.sitegen("build", "--jobs", 1, *arguments, status=status)

    def text(self, name):
        return (self.folder / "site" / name).read_text()

    def entry(self, atlas="own"):
        return json.loads(self.text("build.json"))["atlases"][atlas]


@pytest.fixture
def project(tmp_path, sitegen):
    (tmp_path / "counts.csv").write_text(long_csv(outbreaks(["A", "B", "C"], 30)))
    (tmp_path / "shapes.geojson").write_text(squares(["A", "B", "C"]))
    made = Project(tmp_path, sitegen)
    made.configure()
    return made


class Handler(http.server.BaseHTTPRequestHandler):
    def do_GET(self):
        self.server.requests.append(self)
        self.server.answer(self)

    do_POST = do_GET

    def send(self, body=b"", status=200, **headers):
        self.send_response(status)
        for name, value in ({"Content_Length": len(body)} | headers).items():
            if value is not None:
                self.send_header(name.replace("_", "-"), str(value))
        self.end_headers()
        self.wfile.write(body)

    def log_message(self, *arguments):
        pass


@pytest.fixture(scope="session")
def listening():
    """One address for the whole run, since a cache and an archive are filed under their source's."""
    with http.server.ThreadingHTTPServer(("127.0.0.1", 0), Handler) as made:
        made.url = f"http://127.0.0.1:{made.server_port}"
        made.handle_error = lambda *arguments: None  # clients hang up on purpose
        threading.Thread(target=made.serve_forever, args=(0.01,), daemon=True).start()
        yield made
        made.shutdown()


@pytest.fixture
def server(listening):
    """A loopback server. A test sets `answer`, a function of the request."""
    listening.requests, listening.answer, listening.closing = [], None, threading.Event()
    yield listening
    listening.closing.set()


@pytest.fixture(scope="session")
def folders_made():
    return {}


@pytest.fixture
def once(folders_made, tmp_path, tmp_path_factory):
    """Runs a step that many tests start with. Later tests get a copy of the folder as the step left it."""

    def run(name, step):
        if name in folders_made:
            shutil.copytree(folders_made[name], tmp_path, dirs_exist_ok=True)
        else:
            step()
            folders_made[name] = shutil.copytree(tmp_path, tmp_path_factory.mktemp("once"), dirs_exist_ok=True)

    return run


@pytest.hookimpl(tryfirst=True)
def pytest_collection_modifyitems(items):
    for item in items:
        if "chromium" in item.fixturenames:
            item.add_marker(pytest.mark.slow)
