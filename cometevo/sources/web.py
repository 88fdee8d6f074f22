"""Requests to a publisher's server, one at a time. Nothing else in cometevo uses the network."""

import http.client
import json
import re
import time
import urllib.error
import urllib.parse
import urllib.request
from collections.abc import Mapping
from typing import Any, NamedTuple

from cometevo.errors import InputError
from cometevo.version import __version__

OFFLINE_ADVICE = "Every other command also reads a catalogue that was downloaded before."
_BUSY = (429, 502, 503, 504)
_DATABASE_DOWN = 500  # JPL: "the database is not available at the time of request"
_SAYS_DOWN = re.compile(
    r"(database|server|service).*(down|unavailable|not available|offline)|maintenance"
    r"|connect.*database|database.*connect",
    re.IGNORECASE,
)
_PAUSES_S = (0.5, 2.0)  # before each further attempt at a busy server
_LONGEST_PAUSE_S = 30  # a server that asks for more is not waited for


class UnreachableError(Exception):
    """The server cannot be reached or stays busy, so there is no use in asking for more."""


class _Reply(NamedTuple):
    status: int
    body: bytes
    retry_after_s: int


class Server:
    """A fault of one request is a ValueError, and one of the server an UnreachableError."""

    def __init__(self, url: str, timeout: float, largest_answer: int) -> None:
        self._parts, self._timeout, self._largest = _checked(url), timeout, largest_answer
        self.host = self._parts.hostname

    def download(self) -> bytes:
        status, body, _ = self._get_with_retries({})
        if status != 200:
            raise ValueError(f"{self._answered(status)}. Try again later, or check --url")
        return body

    def ask_jpl(self, query: Mapping[str, str]) -> dict[str, Any]:
        """The JSON of one of JPL's APIs, which may be its explanation of a bad request."""
        status, body, _ = self._get_with_retries(query)
        try:
            answer = json.loads(body)
        except (ValueError, RecursionError):
            answer = None
        said = answer if isinstance(answer, dict) else {}
        message = str(said.get("message") or said.get("error") or "")[:200].rstrip(".")
        if "object" not in said and (
            (said and str(_DATABASE_DOWN) in (str(status), str(said.get("code"))))
            or _SAYS_DOWN.search(message or ("" if said else body[:2000].decode(errors="replace")))
        ):
            quoted = f" ('{message}')" if message else ""
            raise UnreachableError(
                f"{self.host} says that its database is down{quoted}. Try again later."
            )
        # JPL explains a bad or unknown name in JSON, under more than one status.
        if isinstance(answer, dict) and status in (200, 300, 400, 404):
            return answer
        reply = self._answered(status)
        if status in _BUSY:
            raise UnreachableError(f"{reply}. Try again later.")
        if status == 200:
            reply += ", but not with the database's JSON"
        raise ValueError(f"{reply}. Try again later, or check --url and any proxy")

    def _answered(self, status: int) -> str:
        return f"{self.host} answered HTTP {status} ({http.client.responses.get(status, '?')})"

    def _get_with_retries(self, query: Mapping[str, str]) -> _Reply:
        added = urllib.parse.urlencode(query, quote_via=urllib.parse.quote, safe=",")
        address = self._parts._replace(query=f"{self._parts.query}&{added}".strip("&")).geturl()
        reply = self._get(address)
        for pause in _PAUSES_S:
            if reply.status in _BUSY and reply.retry_after_s <= _LONGEST_PAUSE_S:
                time.sleep(max(pause, reply.retry_after_s))
                reply = self._get(address)
        return reply

    def _get(self, address: str) -> _Reply:
        request = urllib.request.Request(address, headers={"User-Agent": f"cometevo/{__version__}"})
        deadline = time.monotonic() + self._timeout
        try:
            try:
                response = urllib.request.build_opener().open(request, timeout=self._timeout)
            except urllib.error.HTTPError as refusal:
                response = refusal
            with response:
                wait = re.fullmatch(r"[0-9]{1,9}", response.headers.get("Retry-After", ""))
                body = self._body(response, deadline)
                return _Reply(response.status, body, int(wait[0]) if wait else 0)
        except (OSError, http.client.HTTPException, UnicodeError) as error:
            raise UnreachableError(self._explained(getattr(error, "reason", error))) from None

    def _explained(self, cause: Any) -> str:
        if isinstance(cause, TimeoutError):
            return (
                f"{self.host} did not answer in {self._timeout:g} s. Try again, or raise --timeout."
            )
        if isinstance(cause, http.client.IncompleteRead):
            return f"the answer of {self.host} was cut short. Try again."
        return (
            f"cannot reach {self.host}: {getattr(cause, 'strerror', None) or cause}. Check the "
            "network, any proxy, and --url."
        )

    def _body(self, response: Any, deadline: float) -> bytes:
        """Read a response before `deadline`. A socket's own time-out restarts with each byte."""
        body = bytearray()
        while chunk := response.read1(1 << 16):
            body += chunk
            if time.monotonic() > deadline:
                raise TimeoutError
            if len(body) > self._largest:
                raise ValueError(f"the answer is over {self._largest // 10**6} MB: check --url")
        if response.length:  # the bytes that were promised and did not come
            raise http.client.IncompleteRead(bytes(body))
        return bytes(body)


def _checked(url: str) -> urllib.parse.SplitResult:
    try:
        parts = urllib.parse.urlsplit(url)
        if parts.scheme in ("http", "https") and parts.hostname and parts.port != 0:
            return parts
    except ValueError:
        pass
    raise InputError(f"--url: '{url}' is not a web address. Give one like https://HOST/sbdb.api.")
