"""Single requests, and what happens when they fail."""

import asyncio
import socket

import httpx
import pytest

from latticegate import AsyncLatticegate, Denied, Latticegate, Marking, Refused, Unavailable


def test_a_denial_is_false_in_every_form(wall):
    bank, rival = (wall.marking(companies=[name]) for name in "AC")

    assert wall.may("Mary", "read", bank) is True
    assert wall.may("Mary", "read", rival.fields() | {"text": "Ignored"}) is False
    assert wall.may("Mary", "read", "BankC") is False
    assert not wall.check("Mary", "read", rival)
    with pytest.raises(Denied, match="conflict of interest") as denial:
        wall.require("Mary", "read", rival)
    assert [reason.code for reason in denial.value.reasons] == ["wall_conflict"]


def test_a_documents_id_is_in_the_decision_log(server, wall):
    wall.may("Mary", "read", wall.marking(companies=["C"]).fields() | {"id": 17})
    assert server.admin("GET", "/decisions")["items"][0]["object"]["id"] == "17"


def test_a_mistake_raises(server, wall):
    with pytest.raises(Refused, match="no company named"):
        wall.marking(companies=["Z"])
    with pytest.raises(Refused) as refusal:
        wall.may("Mary", "read", Marking("mls/5", "w1"))
    assert (refusal.value.status, refusal.value.code) == (422, "invalid")
    with pytest.raises(ValueError, match="wall"):
        wall.may("Mary", "read", {"label": "", "companies": []})
    with pytest.raises(TypeError, match="not one text"):
        wall.workspace("Mary", within="AB")
    with Latticegate(server.url, org=server.org, token="lgt_wrong") as stranger, pytest.raises(Refused):
        stranger.may("Mary", "read", "Public")


def test_a_first_access_that_is_not_recorded_is_no_permission(server):
    policy = server.admin("GET", "/policy")
    policy["wall"]["mode"] = "first-access"
    server.admin("PUT", "/policy", policy)
    token = server.admin("POST", f"{server.url}/api/v1/tokens", {"role": "auditor", "org": server.org})[
        "token"
    ]

    with Latticegate(server.url, org=server.org, token=token) as auditor:
        assert not auditor.may("Robert", "read", "BankA")
    assert server.client().may("Robert", "read", "BankA")


def test_a_server_that_never_answers_or_is_gone_raises():
    with socket.create_server(("127.0.0.1", 0)) as silent:
        wall = Latticegate(f"http://127.0.0.1:{silent.getsockname()[1]}", org="x", token="x", timeout=0.1)
        with pytest.raises(Unavailable, match="Timeout"):
            wall.may("Mary", "read", "Public")
    with pytest.raises(Unavailable, match="ConnectError"):
        wall.may("Mary", "read", "Public")


def requests_until_unavailable(outcome, ask):
    """How many requests the sync and the async client each send, if every one has this outcome."""
    sent = []

    def answer(request):
        sent.append(request)
        if isinstance(outcome, Exception):
            raise outcome
        return httpx.Response(outcome.status_code, headers=outcome.headers, content=outcome.content)

    options = {"org": "x", "token": "x", "transport": httpx.MockTransport(answer)}
    with pytest.raises(Unavailable):
        ask(Latticegate("http://127.0.0.1", **options))
    first = len(sent)
    with pytest.raises(Unavailable):
        asyncio.run(ask(AsyncLatticegate("http://127.0.0.1", **options)))
    return first, len(sent) - first


@pytest.mark.parametrize(
    ("outcome", "checks", "filters"),
    [
        (httpx.ConnectError("refused"), 2, 2),
        (httpx.ReadTimeout("late"), 1, 2),
        (httpx.Response(503, json={"code": "unavailable", "detail": "stale"}), 1, 2),
        (httpx.Response(200, text="<h1>Sign in</h1>"), 1, 1),
        (httpx.Response(200, json={"allowed": "false", "reasons": []}), 1, 1),
        (httpx.Response(200, json=[]), 1, 1),
        (httpx.Response(302, headers={"location": "/login"}), 1, 1),
    ],
)
def test_only_what_is_harmless_is_sent_again(outcome, checks, filters):
    assert requests_until_unavailable(outcome, lambda wall: wall.may("Mary", "read", "X")) == (checks, checks)
    assert requests_until_unavailable(outcome, lambda wall: wall.filter("Mary")) == (filters, filters)


def test_the_fixture_takes_toml_says_what_is_wrong_and_ignores_the_environment(
    latticegate, tmp_path, monkeypatch
):
    monkeypatch.setenv("LATTICEGATE_DATABASE_URL", f"sqlite://{tmp_path}/real.db")
    policy = tmp_path / "policy.toml"
    policy.write_text('policies = ["mls"]\n[[users]]\nname = "Ann"\nlabel = "mls/5"\n')
    wall = latticegate(policy).client()

    assert [wall.may("Ann", "read", wall.marking(f"mls/{grade}", companies=[])) for grade in (5, 6)] == [
        True,
        False,
    ]
    assert not (tmp_path / "real.db").exists()
    policy.write_text('policies = ["mls"]\n[[users]]\nname = "Ann"\nlabel = "mls/x"\n')
    with pytest.raises(Refused, match=r"users\[0\]"):
        latticegate(policy)
