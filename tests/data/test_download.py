import email.utils
import gzip
import socket
import threading
import time

import pytest

from sitegen.basics import limits
from sitegen.config import Downloads
from sitegen.data.fetch import download
from sitegen.data.fetch.download import Downloader
from sitegen.errors import SourceError
from tests.samples import long_csv, outbreaks

GOOD = long_csv(outbreaks("ABC", 30)).encode()
NEWER = long_csv(outbreaks("ABC", 31)).encode()

FAILURES = {
    "404": (lambda r: r.send(status=404), "status 404"),
    "429": (lambda r: r.send(status=429, Retry_After=0), "status 429"),
    "500": (lambda r: r.send(status=500), "status 500"),
    "a stall": (lambda r: r.server.closing.wait(5), "stopped answering"),
    "a cut body": (lambda r: r.send(NEWER[:500], Content_Length=len(NEWER)), "cut short"),
    "a cut at a line's end": (lambda r: r.send(NEWER[: NEWER.index(b"C,")], Content_Length=None), "down from 3"),
    "a cut inside the last territory": (lambda r: r.send(NEWER[: NEWER.index(b"C,2024-01-10")]), "reports, down from"),
    "a cut gzip": (
        lambda r: r.send(gzip.compress(NEWER)[:-12], Content_Encoding="gzip", Content_Length=None),
        "cut short",
    ),
    "an empty body": (lambda r: r.send(), "empty"),
    "a page": (lambda r: r.send(b"<!doctype html><title>Maintenance</title>"), "web page"),
    "renamed columns": (lambda r: r.send(NEWER.replace(b"count", b"total")), "no column"),
    "an older file": (lambda r: r.send(long_csv(outbreaks("ABC", 29)).encode()), "before 2024-01-30"),
    "endless redirects": (lambda r: r.send(status=302, Location="/again"), "redirects"),
}


@pytest.fixture
def published(project, server, once):
    server.answer = lambda request: request.send(GOOD, ETag='"one"')
    project.configure(f'{{ source = "{server.url}/counts.csv", count = "count" }}')
    once("published", lambda: project.build("--strict"))
    return project


@pytest.mark.parametrize("failure", FAILURES)
def test_a_failed_source_falls_back_to_the_last_good_copy(published, server, failure):
    before = published.text("data/own/history.csv")
    server.answer, cause = FAILURES[failure]
    assert cause in published.build("--strict", "--out", "elsewhere", status=1).stderr  # from the cache alone
    assert (published.folder / "elsewhere/data/own/history.csv").read_text() == before
    published.build()
    assert published.entry()["status"] == "fallback"
    assert cause in published.entry()["problem"]
    for page in ("index.html", "own/index.html", "own/A/index.html", "own/embed.html"):
        assert "Not updated" in published.text(page)


def test_the_flag_goes_when_the_source_is_back(published, server):
    server.answer = FAILURES["500"][0]
    assert "unchanged" in published.build().stderr
    server.answer = lambda request: request.send(GOOD)
    assert "unchanged" in published.build("--strict").stderr
    assert "Not updated" not in published.text("own/A/index.html")


def test_an_unchanged_file_is_not_sent_again(published, server):
    server.answer = lambda request: request.send(status=304 if request.headers["If-None-Match"] == '"one"' else 500)
    published.build("--strict", "--out", "elsewhere")
    assert (published.folder / "elsewhere/own/index.html").exists()


def test_a_damaged_cache_is_downloaded_again(published, server):
    for path in published.folder.glob(".sitegen-cache/v1/files/*/*"):
        path.write_bytes(b"rot")
    published.build("--strict", "--out", "elsewhere")
    assert "If-None-Match" not in server.requests[-1].headers


def test_a_deliberate_change_can_be_accepted(published, server):
    server.answer = lambda request: request.send(long_csv(outbreaks("AB", 20)).encode())
    assert "--accept own" in published.build("--strict", status=1).stderr
    published.build("--strict", "--accept", "own")
    published.build("--strict")
    assert published.entry()["extent"]["territories"] == 2
    assert len(list(published.folder.glob(".sitegen-cache/v1/files/*"))) == 1


def test_a_replay_does_not_become_the_last_good_copy(published, server):
    published.build("--strict", "--as-of", "2024-01-20")
    server.answer = FAILURES["an older file"][0]
    published.build("--strict", status=1)
    assert published.entry()["extent"]["last_date"] == "2024-01-30"


def test_a_mirror_is_the_only_host_contacted(project, server):
    server.answer = lambda request: request.send(GOOD)
    project.configure(f'{{ source = "{server.url}/publisher/r/123", file = "counts.csv" }}')
    project.build("--strict", "--mirror", f"{server.url}/mirror/")
    assert [request.path for request in server.requests] == ["/mirror/counts.csv"]
    server.answer = lambda request: request.send(status=302, Location=server.url.replace("127.0.0.1", "localhost"))
    assert "another host" in project.build("--mirror", f"{server.url}/mirror/").stderr
    assert len(server.requests) == 2


def test_retries_back_off_and_honour_retry_after(server, monkeypatch):
    waits = []
    monkeypatch.setattr(download.time, "sleep", waits.append)
    later = email.utils.formatdate(time.time() + 100, usegmt=True)
    answers = [
        {"status": 500},
        {"status": 502},
        {"status": 429, "Retry_After": 9},
        {"status": 503, "Retry_After": later},
    ]
    server.answer = lambda request: request.send(b"ok", **(answers.pop(0) if answers else {}))
    assert Downloader(Downloads(retries=4)).get(server.url, {}).content == b"ok"
    assert waits == [1, 2, 9, pytest.approx(100, abs=30)]


@pytest.mark.parametrize(
    ("answer", "tries"), [({"status": 404}, 1), ({"status": 500}, 4), ({"status": 429, "Retry_After": 9999}, 1)]
)
def test_retries_are_bounded(server, answer, tries):
    server.answer = lambda request: request.send(**answer)
    with pytest.raises(SourceError, match="status"):
        Downloader(Downloads(backoff=0)).get(server.url, {})
    assert len(server.requests) == tries


def test_redirects_and_compression(server):
    def answer(request):
        if request.path == "/old":
            request.send(status=301, Location="/new")
        else:
            request.send(gzip.compress(GOOD * 100), Content_Encoding="gzip")

    server.answer = answer
    assert Downloader(Downloads()).get(f"{server.url}/old", {}).content == GOOD * 100


def test_size_and_time_are_capped(server, monkeypatch):
    def drip(request):
        request.send(b"x", Content_Length=None)
        for _ in range(500):
            request.server.closing.wait(0.02)
            request.wfile.write(b"x")

    server.answer = drip
    with pytest.raises(SourceError, match=r"more than 0\.3 seconds"):
        Downloader(Downloads(deadline=0.3)).get(server.url, {})
    monkeypatch.setattr(limits, "FILE_BYTES", 1000)
    server.answer = lambda request: request.send(gzip.compress(bytes(5000)), Content_Encoding="gzip")
    with pytest.raises(SourceError, match="over the limit"):
        Downloader(Downloads()).get(server.url, {})


def test_a_hang_up_in_the_handshake_is_retried_and_not_called_untrusted():
    hellos = []
    with socket.create_server(("127.0.0.1", 0)) as listener:
        listener.settimeout(5)

        def hang_up():
            for _ in range(3):
                with listener.accept()[0] as connection:
                    hellos.append(connection.recv(1 << 16))

        threading.Thread(target=hang_up, daemon=True).start()
        with pytest.raises(SourceError, match="closed the connection"):
            Downloader(Downloads(retries=2, backoff=0)).get(f"https://127.0.0.1:{listener.getsockname()[1]}/", {})
    assert len(hellos) == 3


@pytest.mark.parametrize("location", ["/Länder.csv".encode().decode("latin-1"), "/L%C3%A4nder.csv"])
def test_a_redirect_is_encoded_once(server, location):
    server.answer = lambda r: r.send(status=302, Location=location) if r.path == "/" else r.send(GOOD)
    assert Downloader(Downloads()).get(f"{server.url}/", {}).content == GOOD
    assert server.requests[-1].path == "/L%C3%A4nder.csv"


def test_addresses_are_tried_in_turn_and_keep_the_last_good_copy(published, server):
    others = f'alternatives = ["{server.url}/gone", "{server.url}/moved"]'
    published.configure(f'{{ source = "{server.url}/counts.csv", count = "count", {others} }}')
    server.answer = FAILURES["404"][0]
    assert "at its next address" in published.build("--out", "elsewhere").stderr
    assert (published.folder / "elsewhere/data/own/history.csv").exists()
    server.answer = lambda request: request.send(NEWER) if request.path == "/moved" else request.send(status=404)
    published.build("--strict")
    assert published.entry()["extent"]["last_date"] == "2024-01-31"


def test_an_ended_source_fails_only_without_its_last_good_copy(published, server):
    published.configure(f'{{ source = "{server.url}/counts.csv", count = "count" }}', "ended = true")
    server.answer = FAILURES["404"][0]
    published.build("--strict")
    assert published.entry()["status"] == "fallback"
    published.build("--strict", "--out", "elsewhere", "--cache", "empty", status=1)


@pytest.mark.parametrize(
    ("body", "status", "cause", "in_french"),
    [
        (b"", 404, "not_downloaded", "pas pu être téléchargées"),
        (b"nothing,here\n", 200, "not_read", "pas pu être lues"),
        (GOOD[: GOOD.index(b"B,")], 200, "refused", "semblent endommagées"),
    ],
    ids=["download", "reading", "damage"],
)
def test_the_cause_of_a_failure_is_given_in_the_sites_language(published, server, body, status, cause, in_french):
    with (published.folder / "sitegen.toml").open("a") as file:
        file.write('[site]\nlanguage = "fr"\n')
    server.answer = lambda request: request.send(body, status)
    published.build()
    assert published.entry()["cause"] == cause
    for page in map(published.text, ("index.html", "own/A/index.html")):
        assert in_french in page
        assert '<span lang="en">' in page
