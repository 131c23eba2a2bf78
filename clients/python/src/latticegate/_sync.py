"""The client for programs that block."""

import time
from collections.abc import Callable, Iterable
from typing import Self, TypeVar

import httpx

from . import _calls
from ._calls import Call
from ._errors import Denied
from ._turns import Turns
from ._values import Action, Decision, Filter, Marking, Target
from ._work import Work, batches

T = TypeVar("T")


class Latticegate:
    """One organization, asked with a checker's token. Threads may share it."""

    def __init__(
        self,
        url: str,
        *,
        org: str,
        token: str,
        timeout: float = _calls.TIMEOUT_SECONDS,
        transport: httpx.BaseTransport | None = None,
    ) -> None:
        """`timeout` is in seconds. Give a `transport` for a proxy, or for your own certificate authority."""
        options = _calls.http_options(url, org, token, timeout)
        self._http = httpx.Client(transport=transport or httpx.HTTPTransport(), **options)

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self.close()

    def close(self) -> None:
        self._http.close()

    def marking(self, label: str = "", *, companies: Iterable[str], area: str | None = None) -> Marking:
        """The keywords to store with a document. `companies` is empty for a public one."""
        return self._send(_calls.marking(label, companies, area))

    def check(self, user: str, action: Action, target: Target) -> Decision:
        """Decides a request that does not say what the user has read. To write, use a workspace."""
        return self._send(_calls.check(user, action, target))

    def may(self, user: str, action: Action, target: Target) -> bool:
        return self.check(user, action, target).allowed

    def require(self, user: str, action: Action, target: Target) -> None:
        """Raises `Denied` unless the request is allowed."""
        if not (decision := self.check(user, action, target)):
            raise Denied(decision.reasons)

    def filter(
        self, user: str, labels: Iterable[str] = ("",), walls: Iterable[str] = (), *, action: Action = "read"
    ) -> Filter:
        """The keywords that pass for a user. The arguments are those of `Workspace.filter`."""
        return self._send(_calls.row_filter({"user": user, "action": action}, labels, walls))

    def workspace(self, user: str, *, within: Iterable[str] | None = None) -> "Workspace":
        """Starts a piece of work that has read nothing. `within` keeps it to some companies."""
        return Workspace(self, Work.start(user, within))

    def _send(self, call: Call[T]) -> T:
        outcome = self._post(call)
        if call.may_retry(outcome):
            time.sleep(_calls.RETRY_PAUSE_SECONDS)
            outcome = self._post(call)
        return call.result(outcome)

    def _post(self, call: Call[T]) -> httpx.Response | httpx.HTTPError:
        try:
            return self._http.post(call.path, json=call.body)
        except httpx.HTTPError as error:
            return error


class Workspace:
    """One user's piece of work. What it has at hand only rises, and there is no reset.

    Its checks take turns in the order in which they are asked, so a write waits for the reads before it.
    """

    def __init__(self, client: Latticegate, work: Work) -> None:
        self._client = client
        self._work = work
        self._turns = Turns()

    @property
    def marking(self) -> Marking:
        """The least marking that anything written now must carry."""
        return self._work.marking()

    def child(self) -> "Workspace":
        """Work that starts with all that this has at hand. To use its result, `read` its marking here."""
        return Workspace(self._client, self._work)

    def filter(
        self, labels: Iterable[str] = ("",), walls: Iterable[str] = (), *, action: Action = "read"
    ) -> Filter:
        """The keywords that pass now. It adds nothing to what is at hand.

        `labels` are the distinct labels of your documents; the default is that of a wall alone. `walls` are
        their keywords of several companies, and for `write` all of them.
        """
        return self._client._send(self._work.filter(action, labels, walls))

    def read(self, documents: Iterable[T], marking: Callable[[T], Target | None] | None = None) -> list[T]:
        """The documents that may be read, in order. They are now at hand. Use no others.

        `marking` finds a document's marking, if the document is not a name, a marking or a mapping itself.
        """
        pending = batches(documents, marking)
        with self._turns.take():
            work = self._work
            delivered: list[T] = []
            for batch in pending:
                allowed, work = self._client._send(work.read(batch))
                delivered += allowed
            self._work = work
            return delivered

    def check(self, action: Action, target: Target) -> Decision:
        """Decides the next step. If it is an allowed read, the target is now at hand."""
        with self._turns.take():
            decision, self._work = self._client._send(self._work.check(action, target))
            return decision

    def may(self, action: Action, target: Target) -> bool:
        """As `check`. It is a real step, and no preview."""
        return self.check(action, target).allowed

    def require(self, action: Action, target: Target) -> None:
        """Raises `Denied` unless the step is allowed."""
        if not (decision := self.check(action, target)):
            raise Denied(decision.reasons)
