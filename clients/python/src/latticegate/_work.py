"""What a piece of work has at hand, and the requests that go with it."""

from collections.abc import Callable, Iterable
from dataclasses import dataclass, replace
from typing import Self, TypeVar

from . import _calls
from ._calls import Call, Json
from ._errors import LatticegateError
from ._values import Action, Decision, Filter, Marking, Target

T = TypeVar("T")

# The service takes 1,000 checks and 1 MiB in a batch. This many leave room for long ids and keywords.
_BATCH = 500

# A batch of this alone opens nothing and is not logged. Its answer has the user's starting marking.
_PROBE: Json = {"action": "read", "object": "", "dry_run": True}


@dataclass(frozen=True)
class Work:
    """One state of a piece of work. Each step gives the next state."""

    user: str
    within: list[str] | None
    at_hand: Marking | None = None

    @classmethod
    def start(cls, user: str, within: Iterable[str] | None) -> Self:
        return cls(user, None if within is None else _calls.texts("within", within))

    def marking(self) -> Marking:
        if self.at_hand is None:
            raise LatticegateError("the work has no marking yet; call read() first, even with no documents")
        return self.at_hand

    def _context(self) -> Json:
        return {"at_hand": [] if self.at_hand is None else [self.at_hand.fields()], "within": self.within}

    def check(self, action: Action, target: Target) -> Call[tuple[Decision, Self]]:
        def parse(answer: Json) -> tuple[Decision, Self]:
            decision = _calls.decision_in(answer)
            return decision, replace(self, at_hand=Marking.of(answer["at_hand"])) if decision else self

        return Call("/check", _calls.check(self.user, action, target).body | self._context(), parse)

    def read(self, batch: list[tuple[T, str | Json]]) -> Call[tuple[list[T], Self]]:
        def parse(answer: Json) -> tuple[list[T], Self]:
            results = answer["results"] if batch else []
            pairs = zip(batch, results, strict=True)
            allowed = [document for (document, _), result in pairs if _calls.decision_in(result)]
            # There is no marking if a keyword at hand is no longer known, and then nothing is allowed.
            if not allowed and "at_hand" not in answer:
                return [], self
            return allowed, replace(self, at_hand=Marking.of(answer["at_hand"]))

        checks = [{"action": "read", "object": target} for _, target in batch] or [_PROBE]
        body = {"checks": [{"user": self.user, **check} for check in checks]}
        return Call("/check/batch", body | self._context(), parse)

    def filter(self, action: Action, labels: Iterable[str], walls: Iterable[str]) -> Call[Filter]:
        return _calls.row_filter({"user": self.user, "action": action} | self._context(), labels, walls)


def batches(
    documents: Iterable[T], marking: Callable[[T], Target | None] | None
) -> list[list[tuple[T, str | Json]]]:
    """Pairs documents with their objects, in one batch or more. One that lacks a keyword is left out."""
    if isinstance(documents, str):
        raise TypeError("documents is a list, and not one text")

    pairs = []
    for document in documents:
        target = document if marking is None else marking(document)
        try:
            pairs.append((document, _calls.object_of(target)))
        except ValueError:
            continue
    return [pairs[start : start + _BATCH] for start in range(0, len(pairs), _BATCH)] or [[]]
