"""The adapter, against the real qdrant-client in its local mode."""

import contextlib
import json
import os
import random
from collections import Counter
from dataclasses import replace
from datetime import timedelta

import pytest
from qdrant_client import QdrantClient, models

from latticegate import Refused
from latticegate.qdrant import MAX_KEYWORDS, qdrant_filter

USERS = ["Ann", "Bob", "Cy"]
COMPANIES = [f"C{number}" for number in range(7)]
PROJECTS = ["P0", "P1"]
LABELS = ["mls/low", "mls/1", "mls/1", "mls/2:1", "mls/2:2", "mls/9", "mls/equal"]


def index_of(payloads):
    index = QdrantClient(":memory:")
    index.create_collection("documents", models.VectorParams(size=1, distance=models.Distance.DOT))
    points = [models.PointStruct(id=number, vector=[1], payload=it) for number, it in enumerate(payloads)]
    index.upsert("documents", points)
    return index


def found(index, query_filter):
    hits = index.query_points("documents", query=[1], query_filter=query_filter, limit=1000).points
    return sorted(hit.id for hit in hits)


def test_a_missing_keyword_is_not_public_and_a_stranger_finds_nothing(wall):
    public = wall.marking(companies=[]).fields()
    index = index_of(
        [public, {}, {"label": ""}, {"wall": "w1"}, public | {"wall": None}, public | {"wall": ""}]
    )

    assert found(index, qdrant_filter(wall.filter("Robert"))) == [0]
    for nothing in (
        wall.filter("Nobody"),
        wall.filter("Robert", labels=[]),
        wall.filter("Mary", action="write"),
    ):
        assert found(index, qdrant_filter(nothing)) == []
        assert found(index, models.Filter(must=[qdrant_filter(nothing)])) == []


def test_the_keywords_may_have_other_keys(wall):
    index = index_of([{"metadata": wall.marking(companies=[name]).fields()} for name in "CA"])
    assert found(index, qdrant_filter(wall.filter("Mary"), label="metadata.label", wall="metadata.wall")) == [
        1
    ]


def test_a_filter_that_is_too_long_or_too_old_is_refused(wall):
    passing = wall.filter("Mary")
    with pytest.raises(ValueError, match="keywords pass"):
        qdrant_filter(replace(passing, walls=("w1",) * (MAX_KEYWORDS + 1)))
    with pytest.raises(ValueError, match="expired"):
        qdrant_filter(replace(passing, valid_until=passing.valid_until - timedelta(minutes=2)))


def policy():
    """The companies are known by their ids, which outlast renames and merges."""
    return {
        "policies": ["mls"],
        "users": [
            {"name": name, "label": "mls/2:1", "subjects": [{"name": f"{name}.Low", "label": "mls/1"}]}
            for name in USERS
        ],
        "wall": {
            "classes": [{"name": name} for name in ("K0", "K1", "K2", "K3", "Deal")],
            "companies": [
                {"name": f"Client {it}", "external_id": it, "classes": [f"K{number % 4}"]}
                for number, it in enumerate(COMPANIES)
            ],
            "projects": [{"name": it, "client": "C0", "classes": ["Deal"]} for it in PROJECTS],
        },
    }


def change(server, dice, kind):
    user, company = dice.choice(USERS), dice.choice(COMPANIES)
    pair = {"user": user, "company": dice.choice(COMPANIES + PROJECTS)}
    revision = server.admin("GET", "/changes?limit=1")["items"][0]["revision"]
    path, body = {
        "assign": ("/engagements", pair),
        "waive": ("/waivers", pair | {"reason": "Agreed"}),
        "screen": ("/screens", pair | {"reason": "Kin"}),
        "rename": (f"/companies/{company}/rename", {"name": f"Client {dice.randrange(10**6)}"}),
        "merge": (f"/companies/{company}/merge", {"into": dice.choice(COMPANIES), "reason": "One"}),
        "restore": (f"/changes/{dice.randint(1, revision)}/restore", None),
    }[kind]
    # Some are refused, as they should be.
    with contextlib.suppress(Refused):
        server.admin("POST", f"{path}?override=Meant", body)
        return kind


def test_qdrant_passes_exactly_what_checks_allow_while_the_firm_changes(latticegate, tmp_path):
    dice = random.Random(int(os.environ.get("LATTICEGATE_TEST_SEED", "1")))
    (tmp_path / "policy.json").write_text(json.dumps(policy()))
    server = latticegate(tmp_path / "policy.json")
    wall = server.client()
    markings = [
        wall.marking(
            dice.choice(LABELS), companies=dice.sample(COMPANIES + PROJECTS, dice.choice([0, 1, 1, 2]))
        )
        for _ in range(60)
    ]
    index = index_of([marking.fields() for marking in markings])
    labels, walls = {it.label for it in markings}, {it.wall for it in markings}
    kinds = ["assign", "waive", "screen", "rename", "merge", "restore"]
    tally = Counter(change(server, dice, kind) for kind in ["assign", "assign", "waive"] * 12)

    for _ in range(20):
        user = dice.choice(USERS)
        within = dice.sample(COMPANIES + PROJECTS, 5) if dice.random() < 0.2 else None
        work = wall.workspace(user, within=within)
        work.read([])
        for _ in range(3):
            question = {"user": user, "at_hand": [work.marking.fields()], "within": within, "dry_run": True}
            for action in "write", "read":
                checks = [question | {"action": action, "object": it.fields()} for it in markings]
                answers = server.admin("POST", "/check/batch", {"checks": checks})["results"]
                hits = found(index, qdrant_filter(work.filter(labels, walls, action=action)))
                assert hits == [number for number, answer in enumerate(answers) if answer["allowed"]]
                tally[action] += len(hits)

            work.read([markings[dice.choice(hits)]] if hits else [])
            if dice.random() < 0.7:
                tally[change(server, dice, dice.choices(kinds, [3, 3, 1, 2, 1, 2])[0])] += 1

    assert all(tally[kind] for kind in kinds) and min(tally["read"], tally["write"]) > 50, tally
