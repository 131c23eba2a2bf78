"""Requests, and how their answers are read. The sync and the async client only carry them."""

from collections.abc import Callable, Iterable, Mapping
from dataclasses import dataclass
from datetime import datetime
from typing import Any, Generic, TypeVar
from urllib.parse import quote

import httpx

from ._errors import LatticegateError, Refused, Unavailable
from ._values import Action, Decision, Filter, Marking, Reason, Target

T = TypeVar("T")
Json = dict[str, Any]

TIMEOUT_SECONDS = 2.0
RETRY_PAUSE_SECONDS = 0.1

_UNREADABLE = (ValueError, LookupError, TypeError, AttributeError)
_UNRECORDED = Reason(
    "wall",
    "wall_not_engaged",
    "This would be a first access, and the token's role makes only dry runs.",
)


def http_options(url: str, org: str, token: str, timeout: float) -> Json:
    return {
        "base_url": f"{url.rstrip('/')}/api/v1/orgs/{quote(org, safe='')}",
        "headers": {"Authorization": f"Bearer {token}"},
        "timeout": timeout,
    }


@dataclass(frozen=True)
class Call(Generic[T]):
    path: str
    body: Json
    parse: Callable[[Json], T]
    is_harmless: bool = False
    """Whether it records nothing. A check is logged, and may record a first access."""

    def may_retry(self, outcome: httpx.Response | httpx.HTTPError) -> bool:
        was_never_sent = isinstance(outcome, httpx.ConnectError | httpx.ConnectTimeout)
        has_failed = isinstance(outcome, httpx.HTTPError) or outcome.status_code in (502, 503, 504)
        return was_never_sent or (self.is_harmless and has_failed)

    def result(self, outcome: httpx.Response | httpx.HTTPError) -> T:
        if isinstance(outcome, httpx.HTTPError):
            raise Unavailable(f"Latticegate did not answer: {outcome!r}") from outcome
        if outcome.status_code != 200:
            raise error_in(outcome)
        try:
            return self.parse(outcome.json())
        except _UNREADABLE as cause:
            raise Unavailable("the answer is not one of Latticegate's") from cause


def error_in(response: httpx.Response) -> LatticegateError:
    status = response.status_code
    try:
        problem = response.json()
        refusal = Refused(status, problem["code"], problem["detail"])
    except _UNREADABLE:
        return Unavailable(f"the answer has the status {status}, and is not one of Latticegate's")
    return Unavailable(str(refusal)) if status >= 500 else refusal


def texts(name: str, values: Iterable[str]) -> list[str]:
    """Refuses a single text, which would be taken letter by letter."""
    if isinstance(values, str):
        raise TypeError(f"{name} is a list of texts, and not one text")
    return list(values)


def object_of(target: object) -> str | Json:
    if isinstance(target, str):
        return target
    if not isinstance(target, Marking | Mapping | None):
        raise TypeError(f"give a name, a Marking or a mapping, and not {type(target).__name__}")

    marking = target if isinstance(target, Marking) else Marking.of(target)
    return marking.fields() | ({} if marking.id is None else {"id": marking.id})


def decision_in(answer: Json) -> Decision:
    if not isinstance(answer["allowed"], bool):
        raise TypeError("allowed is neither true nor false")
    if answer.get("would_record"):
        return Decision(False, (_UNRECORDED,))

    reasons = (Reason(it["policy"], it["code"], it["message"]) for it in answer["reasons"])
    return Decision(answer["allowed"], tuple(reasons))


def check(user: str, action: Action, target: Target) -> Call[Decision]:
    return Call("/check", {"user": user, "action": action, "object": object_of(target)}, decision_in)


def marking(label: str, companies: Iterable[str], area: str | None) -> Call[Marking]:
    body = {"label": label, "companies": texts("companies", companies), "area": area}
    return Call("/markings", body, Marking.of, is_harmless=True)


def row_filter(question: Json, labels: Iterable[str], walls: Iterable[str]) -> Call[Filter]:
    def parse(answer: Json) -> Filter:
        valid_until = datetime.fromisoformat(answer["valid_until"])
        return Filter(tuple(answer["labels"]), tuple(answer["walls"]), answer["grant"], valid_until)

    body = question | {"labels": texts("labels", labels), "walls": texts("walls", walls)}
    return Call("/filter", body, parse, is_harmless=True)
