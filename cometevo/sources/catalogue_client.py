"""Get a whole catalogue of comets: JPL's by its SBDB Query API (version 1.0), or the MPC's file."""

import json
from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any

from cometevo.activity import activity
from cometevo.errors import InputError
from cometevo.sources import json_forms, mpc
from cometevo.sources.document import as_document, sentence
from cometevo.sources.fields import OUTGASSING_PARAMETERS
from cometevo.sources.source import Source
from cometevo.sources.web import OFFLINE_ADVICE, Server, UnreachableError

_JPL_URL = "https://ssd-api.jpl.nasa.gov/sbdb_query.api"
_MPC_URL = "https://www.minorplanetcenter.net/iau/MPCORB/CometEls.txt"
_JPL, _MPC = "JPL's list of comets", "The MPC's CometEls.txt"
_LARGEST_ANSWER = 50_000_000  # bytes; either catalogue has under 2 MB
_VERSION = "1.0"
_PAGE_ROWS = 2000
_MOST_ROWS = 200_000
_FIELDS = (
    *("full_name", "spkid", "epoch", "q", "e", "i", "om", "w", "tp", *OUTGASSING_PARAMETERS),
    *("M1", "K1", "M2", "K2", "PC", "H", "G", "two_body"),
)
_QUERY = {"fields": ",".join(_FIELDS), "sb-kind": "c", "full-prec": "1", "sort": "spkid"}


class _ChangedError(ValueError):
    """JPL warns that its database may change between two pages."""


def fetch_jpl_catalogue(url: str | None, timeout: float) -> Source:
    """A `url` that names the API for one object is taken to have the query API beside it."""
    address = url.replace("/sbdb.api", "/sbdb_query.api") if url else _JPL_URL
    server = Server(address, timeout, _LARGEST_ANSWER)
    with _whole_or_nothing(_JPL):
        try:
            answer = _all_pages(server)
        except _ChangedError:
            answer = _all_pages(server)
    source = json_forms.read(as_document(_JPL, json.dumps(answer).encode()))
    source.failures = [failure.replace(", line 1", "", 1) for failure in source.failures]
    signature = answer.get("signature")
    if isinstance(signature, dict) and str(signature.get("version")) != _VERSION:
        source.warnings.append(
            f"JPL's query API is now of version {str(signature.get('version'))[:20]}, and we read "
            f"it as {_VERSION}. Check a few orbits against `cometevo fetch NAME`."
        )
    if active := sum(comet.outgassing.acts for comet in source.comets):
        source.warnings.append(
            f"JPL's list does not state the law of outgassing, so water's is assumed for the "
            f"{active:,} comets that have any. Some, mostly distant, were fitted with another: "
            "`cometevo fetch NAME` gives the law, and the covariance."
        )
    return source


def fetch_mpc_catalogue(url: str | None, timeout: float) -> Source:
    server = Server(url or _MPC_URL, timeout, _LARGEST_ANSWER)
    with _whole_or_nothing(_MPC), activity("Getting the MPC's file"):
        document = as_document(_MPC, server.download())
        if not mpc.recognises(document.head):
            raise ValueError(f"{server.host} sent something else: check --url and any proxy")
        if not document.data.endswith((b"\n", b"\r")):
            raise ValueError("it ends in the middle of a row: try again")
    return mpc.read(document)


@contextmanager
def _whole_or_nothing(label: str) -> Iterator[None]:
    try:
        yield
    except InputError:
        raise
    except UnreachableError as error:
        raise InputError(f"{label}: {error} {OFFLINE_ADVICE}") from None
    except ValueError as error:
        raise InputError(f"{label}: {sentence(error)}") from None


def _all_pages(server: Server) -> dict[str, Any]:
    """One answer that holds the rows of all pages. Each page says how many there are in all."""
    first = page = _page(server, 0)
    rows = list(first["data"])
    while page["data"] and (len(rows) < page["count"] or len(page["data"]) == _PAGE_ROWS):
        if len(rows) > _MOST_ROWS:
            raise ValueError(f"it is over {_MOST_ROWS:,} comets long: check --url")
        page = _page(server, len(rows))
        rows += page["data"]
        if page["count"] != first["count"] or _has_repeats(rows, first["fields"].index("spkid")):
            raise _ChangedError("it changed while it was being read: try again in a minute")
    if len(rows) != first["count"]:
        raise _ChangedError(f"{len(rows):,} of {first['count']:,} comets came: try again")
    return {"signature": first.get("signature"), "fields": first["fields"], "data": rows}


def _has_repeats(rows: list[Any], column: int) -> bool:
    return len({str(row[column]) for row in rows}) < len(rows)


def _page(server: Server, first_row: int) -> dict[str, Any]:
    with activity(f"Getting JPL's comets from number {first_row + 1:,}"):
        page = server.ask_jpl(_QUERY | {"limit": str(_PAGE_ROWS), "limit-from": str(first_row)})
    if "count" not in page and (message := page.get("message") or page.get("error")):
        raise ValueError(f"JPL refused the query, saying '{str(message)[:200]}': check --url")
    rows, fields = page.setdefault("data", []), page.get("fields")
    has_fields = isinstance(fields, list) and all(field in fields for field in _FIELDS)
    if not (
        str(page.get("count")).isdecimal()
        and isinstance(rows, list)
        and (has_fields or (first_row and not rows))
        and all(isinstance(row, list) and len(row) == len(page["fields"]) for row in rows)
    ):
        raise ValueError("the answer is not as the query API writes it: check --url")
    return page | {"count": int(page["count"])}
