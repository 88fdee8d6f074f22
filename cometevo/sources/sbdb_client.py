"""Ask JPL's Small-Body Database API for the orbits of comets by name."""

from collections.abc import Iterable
from typing import Any

from cometevo.activity import activity
from cometevo.errors import InputError
from cometevo.sources.bodies import add_comet
from cometevo.sources.designations import Designation, designation_in, minor_planet_in
from cometevo.sources.document import plain, sentence
from cometevo.sources.sbdb import object_values
from cometevo.sources.source import Source
from cometevo.sources.web import OFFLINE_ADVICE, Server, UnreachableError

_LARGEST_ANSWER = 5_000_000  # bytes; a comet's is 10,000
_WANTED = {"full-prec": "1", "cov": "mat", "phys-par": "1"}
_MOST_LISTED = 8


def fetch_comets(names: Iterable[str], url: str, timeout: float) -> Source:
    """Fetch the named comets. Failures are listed in the Source; if all fail, raise InputError."""
    database = Server(url, timeout, _LARGEST_ANSWER)
    source = Source("JPL's Small-Body Database")
    waiting = list(dict.fromkeys(" ".join(plain(name).split()) for name in names))
    if not waiting or not all(waiting):
        raise InputError("A name is missing. Give a designation such as 12P, or a comet's name.")
    while waiting:
        name = waiting.pop(0)
        try:
            with activity(f"Asking for {name}"):
                _add(source, name, database)
        except UnreachableError as error:
            source.failures.append(f"{', '.join([name, *waiting])}: {error} {OFFLINE_ADVICE}")
            break
        except ValueError as error:
            source.failures.append(f"{name}: {sentence(error)}")
    if not source.comets:
        raise InputError("\n".join(source.failures))
    return source


def _add(source: Source, name: str, database: Server) -> None:
    # The database knows "1P" and "Halley", but not the two together.
    designation = designation_in(name)
    answer = database.ask_jpl({"sstr": str(designation or name), **_WANTED})
    if matches := answer.get("list"):
        primary, full_name = _one_among(matches, name)
        if not designation:
            source.remarks.append(f"'{name}' is taken to mean the comet {full_name}.")
        answer = database.ask_jpl({"des": primary, **_WANTED})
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
