"""Answers in the shape of the Small-Body Database's, made from the packaged comets' figures."""

import csv
import json
import tomllib
from pathlib import Path

from cometevo.orbits.times import parse_time

CONFIGS = Path(__file__).parent.parent / "configs"
ELEMENTS = {"e": "e", "q": "q", "i": "i", "om": "node", "w": "peri", "tp": "tp"}
ARC = ("first_obs", "last_obs")
INVENTED_FIT = {
    **{"source": "JPL", "orbit_id": "1", "soln_date": "2000-01-02 03:04:05"},
    "n_obs_used": 300,
}


def designation(name):
    return name.partition(" (")[0] if name.startswith("C/") else name.partition("/")[0]


def answer(comet):
    """`comet` has the keys of a config. The database writes its numbers as text."""
    comet = comet | {key: parse_time(comet[key]) for key in ("epoch", "tp")}
    forces = [key for key in ("A1", "A2", "A3", "DT") if key in comet]
    orbit = INVENTED_FIT | {
        **{key: comet.get(key) for key in ARC},
        "epoch": str(comet["epoch"]),
        "equinox": "J2000",
        "elements": [{"name": name, "value": str(comet[key])} for name, key in ELEMENTS.items()],
        "model_pars": [{"name": key, "value": str(comet[key])} for key in forces],
    }
    if covariance := comet.get("covariance"):
        orbit["covariance"] = {
            "epoch": orbit["epoch"],
            "labels": covariance["parameters"],
            "data": [list(map(str, row)) for row in covariance["matrix"]],
        }
    kind = "cu" if comet["name"].startswith("C/") else "cn"
    physical = [{"name": key, "value": str(comet[key])} for key in ("M1", "K1") if comet.get(key)]
    body = {"fullname": comet["name"], "kind": kind}
    return json.dumps({"object": body, "orbit": orbit, "phys_par": physical})


def packaged_answers():
    """For each whole comet, by its designation without slashes or spaces."""
    with (CONFIGS / "catalogue.csv").open(encoding="utf-8") as file:
        rows = list(csv.DictReader(line for line in file if not line.startswith("#")))
    comets = [row for row in rows if "-" not in row["name"][-2:]]
    for name in "halley.toml", "67p.toml":  # these have outgassing, and one a covariance
        comets.append(tomllib.loads((CONFIGS / name).read_text("utf-8"))["comet"])
    return {
        designation(comet["name"]).replace("/", "").replace(" ", ""): answer(comet)
        for comet in comets
    }


def query_records(answers):
    """The same comets as the query API holds them, each a dict of its fields."""
    records = []
    for number, text in enumerate(answers.values()):
        found = json.loads(text)
        orbit = found["orbit"]
        entries = [*orbit["elements"], *orbit["model_pars"], *found["phys_par"]]
        record = {"full_name": "  " + found["object"]["fullname"], "epoch": orbit["epoch"]}
        record |= {key: orbit[key] for key in ARC}
        records.append(
            record | {"spkid": 10**6 + number} | {e["name"]: e["value"] for e in entries}
        )
    return records
