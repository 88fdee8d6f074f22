"""Ask JPL's Small-Body Database API for orbits. Nothing else in cometevo uses the network."""

import http.client
import json
import re
import time
import urllib.error
import urllib.parse
import urllib.request
from collections.abc import Iterable
from dataclasses import dataclass
from typing import Any

from cometevo.activity import activity
from cometevo.errors import InputError
from cometevo.sources.bodies import add_comet
from cometevo.sources.designations import Designation, designation_in, minor_planet_in
from cometevo.sources.document import plain, sentence
from cometevo.sources.sbdb import object_values
from cometevo.sources.source import Source
from cometevo.version import __version__

_LARGEST_ANSWER = 5_000_000  # bytes; a comet's is 10,000
_BUSY = (429, 502, 503, 504)
_DATABASE_DOWN = 500  # JPL: "the database is not available at the time of request"
_SAYS_DOWN = re.compile(
    r"(database|server|service).*(down|unavailable|not available|offline)|maintenance"
    r"|connect.*database|database.*connect",
    re.IGNORECASE,
)
_PAUSES_S = (0.5, 2.0)  # before each further attempt at a busy server
_MOST_LISTED = 8
_OFFLINE_ADVICE = "Every other command also reads a catalogue that was downloaded before."


class _UnreachableError(Exception):
    """The server cannot be reached or stays busy, so there is no use in asking for other names."""


def fetch_comets(names: Iterable[str], url: str, timeout: float) -> Source:
    """Fetch the named comets. Failures are listed in the Source; if all fail, raise InputError."""
    database = _Database(_checked(url), timeout)
    source = Source("JPL's Small-Body Database")
    waiting = list(dict.fromkeys(" ".join(plain(name).split()) for name in names))
    if not waiting or not all(waiting):
        raise InputError("A name is missing. Give a designation such as 12P, or a comet's name.")
    while waiting:
        name = waiting.pop(0)
        try:
            with activity(f"Asking for {name}"):
                _add(source, name, database)
        except _UnreachableError as error:
            source.failures.append(f"{', '.join([name, *waiting])}: {error} {_OFFLINE_ADVICE}")
            break
        except ValueError as error:
            source.failures.append(f"{name}: {sentence(error)}")
    if not source.comets:
        raise InputError("\n".join(source.failures))
    return source


def _checked(url: str) -> str:
    try:
        parts = urllib.parse.urlsplit(url)
        if parts.scheme in ("http", "https") and parts.hostname and parts.port != 0:
            return url
    except ValueError:
        pass
    raise InputError(f"--url: '{url}' is not a web address. Give one like https://HOST/sbdb.api.")


def _add(source: Source, name: str, database: "_Database") -> None:
    # The database knows "1P" and "Halley", but not the two together.
    designation = designation_in(name)
    answer = database.ask(sstr=str(designation or name))
    if matches := answer.get("list"):
        primary, full_name = _one_among(matches, name)
        if not designation:
            source.remarks.append(f"'{name}' is taken to mean the comet {full_name}.")
        answer = database.ask(des=primary)
    if "object" not in answer and "message" in answer:
        raise ValueError(
            f"JPL says '{answer['message']}'. Check the spelling, or give a designation such as "
            "12P or 'C/2023 A3', in quotes"
        )
    values = object_values(answer)
    if str(answer["object"].get("kind")).startswith("a"):
        if comet := _as_a_comet(designation, answer["object"]):
            source.remarks.append(f"JPL files {comet} as the asteroid {values['name']}.")
            parts = (minor_planet_in(values["name"]) or ("", []))[1]
            names = [part for part in parts if not designation_in(part)]
            values["name"] = comet.with_name(names[0] if names else comet.name)
        else:
            values["cautions"].append(
                "JPL lists this as an asteroid; for a comet, give its P/ or C/."
            )
    if values["name"] not in source.solutions:  # two names may mean one comet
        add_comet(source, values)


def _as_a_comet(asked: Designation | None, body: dict[str, Any]) -> Designation | None:
    """The comet's designation of a body that is also an asteroid: as asked, or as JPL lists it."""
    if asked and asked.kind not in ("", "A"):
        return asked
    entries = [entry for entry in body.get("des_alt") or () if isinstance(entry, dict)]
    others = (designation_in(str(text)) for entry in entries for text in entry.values())
    return next((other for other in others if other and other.serial.isdigit()), None)


def _one_among(matches: Any, name: str) -> tuple[str, str]:
    """Choose one of several matches, and return its primary designation and full name.

    A designation selects that very body, not its fragments. A name selects the only matching comet
    that is not a fragment.
    """
    try:
        full_names = {str(match["pdes"]): str(match["name"]).strip() for match in matches}
    except (LookupError, TypeError):
        raise ValueError("the list of matches is not as JPL writes it: check --url") from None
    comets = {
        primary: found
        for primary, full_name in full_names.items()
        if (found := designation_in(full_name)) and found.kind
    }
    if wanted := designation_in(name):
        fitting = [key for key, found in comets.items() if found.identity == wanted.identity]
    else:
        fitting = [key for key, found in comets.items() if not found.fragment]
    if len(fitting) == 1:
        return fitting[0], full_names[fitting[0]]
    listed = [full_names[primary] for primary in comets or full_names]
    more = f" and {len(listed) - _MOST_LISTED:,} more" if listed[_MOST_LISTED:] else ""
    raise ValueError(
        f"several bodies match: {', '.join(listed[:_MOST_LISTED])}{more}. Give the designation "
        "of one"
    )


@dataclass(frozen=True)
class _Database:
    url: str
    timeout: float

    def ask(self, **search: str) -> dict[str, Any]:
        parts = urllib.parse.urlsplit(self.url)
        query = urllib.parse.urlencode(
            search | {"full-prec": "1", "cov": "mat", "phys-par": "1"}, quote_via=urllib.parse.quote
        )
        address = parts._replace(query=f"{parts.query}&{query}".lstrip("&")).geturl()
        status, body = self._get(address)
        for pause in _PAUSES_S:
            if status in _BUSY:
                time.sleep(pause)
                status, body = self._get(address)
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
            raise _UnreachableError(
                f"{parts.hostname} says that its database is down{quoted}. Try again later."
            )
        # JPL explains a bad or unknown name in JSON, under more than one status.
        if isinstance(answer, dict) and status in (200, 300, 400, 404):
            return answer
        reply = (
            f"{parts.hostname} answered HTTP {status} ({http.client.responses.get(status, '?')})"
        )
        if status in _BUSY:
            raise _UnreachableError(f"{reply}. Try again later.")
        if status == 200:
            reply += ", but not with the database's JSON"
        raise ValueError(f"{reply}. Try again later, or check --url and any proxy")

    def _get(self, address: str) -> tuple[int, bytes]:
        host = urllib.parse.urlsplit(address).hostname
        request = urllib.request.Request(address, headers={"User-Agent": f"cometevo/{__version__}"})
        deadline = time.monotonic() + self.timeout
        try:
            try:
                response = urllib.request.build_opener().open(request, timeout=self.timeout)
            except urllib.error.HTTPError as refusal:
                response = refusal
            with response:
                return response.status, _body(response, deadline)
        except (OSError, http.client.HTTPException, UnicodeError) as error:
            cause = getattr(error, "reason", error)
            if isinstance(cause, TimeoutError):
                raise _UnreachableError(
                    f"{host} did not answer in {self.timeout:g} s. Try again, or raise --timeout."
                ) from None
            raise _UnreachableError(
                f"cannot reach {host}: {getattr(cause, 'strerror', None) or cause}. Check the "
                "network, any proxy, and --url."
            ) from None


def _body(response: Any, deadline: float) -> bytes:
    """Read a response before `deadline`. A socket's own time-out restarts with each byte."""
    body = bytearray()
    while chunk := response.read1(1 << 16):
        body += chunk
        if time.monotonic() > deadline:
            raise TimeoutError
        if len(body) > _LARGEST_ANSWER:
            raise ValueError(f"the answer is over {_LARGEST_ANSWER // 10**6} MB: check --url")
    return bytes(body)
