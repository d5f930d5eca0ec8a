"""One file over HTTP: conditional, retried within bounds, and capped in size and time."""

import email.utils
import gzip
import io
import ssl
import string
import time
import zlib
from dataclasses import dataclass
from urllib.parse import quote, urljoin, urlsplit

import requests
import urllib3

from sitegen import __version__
from sitegen.basics import limits
from sitegen.config import Downloads
from sitegen.errors import SourceError

WORTH_RETRYING = (408, 425, 429, 500, 502, 503, 504)
MOST_REDIRECTS = 10
VALIDATORS = {"ETag": "If-None-Match", "Last-Modified": "If-Modified-Since"}


@dataclass(frozen=True)
class Download:
    content: bytes | None  # None if the copy that we have is current
    validators: dict[str, str]  # the headers that make the next request conditional


class PassingError(Exception):
    def __init__(self, reason: str, wait: float = 0, unreachable: bool = False) -> None:
        super().__init__(reason)
        self.reason, self.wait, self.unreachable = reason, wait, unreachable


class Downloader:
    def __init__(self, policy: Downloads, one_host: bool = False) -> None:
        self.policy, self.one_host = policy, one_host
        self.unreachable: set[str] = set()  # these hosts get no more retries, so an offline build waits once for each

    def get(self, url: str, validators: dict[str, str]) -> Download:
        deadline, host = time.monotonic() + self.policy.deadline, urlsplit(url).netloc
        attempt = self.policy.retries if host in self.unreachable else 0
        while True:
            try:
                return self._attempt(url, validators, deadline)
            except PassingError as error:
                wait = max(error.wait, self.policy.backoff * 2**attempt)
                if attempt == self.policy.retries or time.monotonic() + wait > deadline:
                    if error.unreachable:
                        self.unreachable.add(host)
                    raise SourceError(error.reason) from None
                time.sleep(wait)
                attempt += 1

    def _attempt(self, url: str, validators: dict[str, str], deadline: float) -> Download:
        headers = {"User-Agent": f"rt-atlas/{__version__}", "Accept-Encoding": "gzip", **validators}
        try:
            with requests.Session() as session:
                # Redirects are followed here: requests would read their bodies without any cap.
                session.get_redirect_target = lambda resp: None  # type: ignore[method-assign]
                for _ in range(MOST_REDIRECTS + 1):
                    timeout = max(min(self.policy.timeout, deadline - time.monotonic()), 0.01)
                    with session.get(url, headers=headers, stream=True, timeout=timeout) as response:
                        if not response.is_redirect:
                            return self._read(response, validators, deadline)
                        # A header is decoded as Latin-1, so this gives back the bytes that were sent.
                        target = urljoin(url, quote(response.headers["Location"], string.punctuation, "latin-1"))
                    if self.one_host and urlsplit(target).netloc != urlsplit(url).netloc:
                        raise SourceError("the mirror redirects to another host")
                    url = target
            raise SourceError(f"it redirects more than {MOST_REDIRECTS} times")
        except requests.exceptions.SSLError as error:
            if _closed_early(error):
                raise PassingError(f"{urlsplit(url).hostname} closed the connection") from None
            raise SourceError(f"no trusted connection to {urlsplit(url).hostname} could be made") from None
        except requests.ConnectionError:
            raise PassingError(f"{urlsplit(url).hostname} could not be reached", unreachable=True) from None
        except (requests.Timeout, urllib3.exceptions.TimeoutError):
            raise PassingError("the server stopped answering") from None
        except urllib3.exceptions.HTTPError:
            raise PassingError("the download was cut short") from None
        except (requests.RequestException, ValueError):
            raise SourceError("its address is not valid") from None

    def _read(self, response: requests.Response, validators: dict[str, str], deadline: float) -> Download:
        if response.status_code == 304 and validators:
            return Download(None, validators)
        if response.status_code != 200:
            reason = f"the server answered with status {response.status_code}"
            if response.status_code in WORTH_RETRYING:
                raise PassingError(reason, _seconds(response.headers.get("Retry-After", "")))
            raise SourceError(reason)
        announced = response.headers.get("Content-Length", "")
        # urllib3 does not notice a truncated gzip stream, so we decompress it ourselves.
        content, packed = bytearray(), response.headers.get("Content-Encoding", "").lower() in ("gzip", "x-gzip")
        while chunk := response.raw.read1(1 << 16, decode_content=not packed):  # returns as soon as any data arrive
            content += chunk
            if max(len(content), int(announced) if announced.isdigit() else 0) > limits.FILE_BYTES:
                raise SourceError(f"it is over the limit of {limits.FILE_BYTES:,} bytes")
            if time.monotonic() > deadline:
                raise SourceError(f"it took more than {self.policy.deadline:g} seconds")
        body = _unpacked(content) if packed else bytes(content)
        if not body:
            raise PassingError("the server sent an empty file")
        return Download(
            body,
            {ask: response.headers[told] for told, ask in VALIDATORS.items() if told in response.headers},
        )


def _unpacked(content: bytearray) -> bytes:
    body = bytearray()
    try:
        with gzip.GzipFile(fileobj=io.BytesIO(content)) as stream:
            while chunk := stream.read(1 << 20):
                body += chunk
                if len(body) > limits.FILE_BYTES:
                    raise SourceError(f"it is over the limit of {limits.FILE_BYTES:,} bytes")
    except (EOFError, OSError, zlib.error):
        raise PassingError("the download was cut short") from None
    return bytes(body)


def _closed_early(error: BaseException | None) -> bool:
    """Whether a failure of TLS is only the other end hanging up, which says nothing about its certificate."""
    while error and not isinstance(error, ssl.SSLError):
        error = error.__cause__ or error.__context__
    return isinstance(error, ssl.SSLEOFError | ssl.SSLZeroReturnError | ssl.SSLSyscallError)


def _seconds(retry_after: str) -> float:
    """Retry-After is a number of seconds or a date."""
    if retry_after.strip().isdigit():
        return float(retry_after)
    moment = email.utils.parsedate_tz(retry_after)
    return email.utils.mktime_tz(moment) - time.time() if moment else 0
