import os
import subprocess
import sys
import tempfile
from functools import partial
from pathlib import Path

import pytest

from sitegen import SitegenError
from sitegen.evaluation import simulated
from sitegen.pipeline.workers import open_workers
from tests.samples import snapshot

pytestmark = pytest.mark.slow
distributed = pytest.importorskip("distributed")


@pytest.fixture(scope="module")
def cluster():
    with distributed.LocalCluster(n_workers=2, threads_per_worker=1, host="127.0.0.1", dashboard_address=None) as made:
        yield made


def die_once(marker, job):
    if not Path(marker).exists():
        Path(marker).touch()
        os.kill(os.getpid(), 9)
    return job()


def test_a_cluster_builds_the_same_site(project, cluster, monkeypatch):
    monkeypatch.setenv("SOURCE_DATE_EPOCH", "1706745600")
    project.configure(more='neighbours = "borders"\n[[atlas]]\nid = "demo"')
    project.build()
    project.build("--scheduler", cluster.scheduler_address, "--out", "clustered")
    assert snapshot("clustered") == snapshot("site")


def test_results_are_the_same_when_a_worker_is_killed(cluster, tmp_path):
    jobs = [
        partial(simulated.run, simulated.Trial("weekday pattern", "smooth", seed, ("adaptive",))) for seed in range(4)
    ]
    with open_workers(1) as workers:
        expected = list(workers.start(jobs, "here"))
    jobs[2] = partial(die_once, tmp_path / "killed", jobs[2])
    with open_workers(scheduler=cluster.scheduler_address) as workers:
        assert list(workers.start(jobs, "there")) == expected
    assert (tmp_path / "killed").exists()


def test_a_dead_pool_worker_is_a_clear_error():
    with pytest.raises(SitegenError, match="worker process died"), open_workers(2) as workers:
        list(workers.start([partial(os._exit, 1)], "dying"))


@pytest.mark.parametrize("temporary", ["short", "long" * 30])
def test_workers_start_beside_a_users_own_scripts_and_in_any_temporary_folder(project, temporary):
    (project.folder / "folium.py").write_text("raise SystemExit('a script of the user was imported')")
    with tempfile.TemporaryDirectory() as scratch:
        (folder := Path(scratch, temporary)).mkdir()
        as_installed = "import sys; sys.path.pop(0); from sitegen.cli import main; main()"
        command = [sys.executable, "-c", as_installed, "build", "--jobs", "2"]
        ended = subprocess.run(command, env=os.environ | {"TMPDIR": str(folder)}, capture_output=True, text=True)
    assert ended.returncode == 0, ended.stderr
    assert "imported" not in ended.stderr
    assert project.entry()["status"] == "ok"


def test_loading_modules_leaves_the_collector_running_even_after_an_error():
    script = """
import contextlib, gc
from sitegen.pipeline.startup import loading_modules
with contextlib.suppress(ImportError), loading_modules():
    raise ImportError
print(gc.isenabled(), gc.get_freeze_count() > 0)
for _ in range(2):
    with loading_modules():
        print(gc.isenabled())
print(gc.isenabled(), gc.get_freeze_count() > 0)
"""
    printed = subprocess.check_output([sys.executable, "-c", script], text=True)
    assert printed.split() == ["True", "False", "False", "True", "True", "True"]
