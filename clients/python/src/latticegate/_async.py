"""The client for asyncio. It has the methods of the other one, which says what each does."""

import asyncio
from collections.abc import Callable, Iterable
from typing import Self, TypeVar

import httpx

from . import _calls
from ._calls import Call
from ._errors import Denied
from ._values import Action, Decision, Filter, Marking, Target
from ._work import Work, batches

T = TypeVar("T")


class AsyncLatticegate:
    """One organization, asked with a checker's token. Tasks may share it."""

    def __init__(
        self,
        url: str,
        *,
        org: str,
        token: str,
        timeout: float = _calls.TIMEOUT_SECONDS,
        transport: httpx.AsyncBaseTransport | None = None,
    ) -> None:
        options = _calls.http_options(url, org, token, timeout)
        self._http = httpx.AsyncClient(transport=transport or httpx.AsyncHTTPTransport(), **options)

    async def __aenter__(self) -> Self:
        return self

    async def __aexit__(self, *_: object) -> None:
        await self.aclose()

    async def aclose(self) -> None:
        await self._http.aclose()

    async def marking(self, label: str = "", *, companies: Iterable[str], area: str | None = None) -> Marking:
        return await self._send(_calls.marking(label, companies, area))

    async def check(self, user: str, action: Action, target: Target) -> Decision:
        return await self._send(_calls.check(user, action, target))

    async def may(self, user: str, action: Action, target: Target) -> bool:
        return (await self.check(user, action, target)).allowed

    async def require(self, user: str, action: Action, target: Target) -> None:
        if not (decision := await self.check(user, action, target)):
            raise Denied(decision.reasons)

    async def filter(
        self, user: str, labels: Iterable[str] = ("",), walls: Iterable[str] = (), *, action: Action = "read"
    ) -> Filter:
        return await self._send(_calls.row_filter({"user": user, "action": action}, labels, walls))

    def workspace(self, user: str, *, within: Iterable[str] | None = None) -> "AsyncWorkspace":
        return AsyncWorkspace(self, Work.start(user, within))

    async def _send(self, call: Call[T]) -> T:
        outcome = await self._post(call)
        if call.may_retry(outcome):
            await asyncio.sleep(_calls.RETRY_PAUSE_SECONDS)
            outcome = await self._post(call)
        return call.result(outcome)

    async def _post(self, call: Call[T]) -> httpx.Response | httpx.HTTPError:
        try:
            return await self._http.post(call.path, json=call.body)
        except httpx.HTTPError as error:
            return error


class AsyncWorkspace:
    """One user's piece of work. What it has at hand only rises, and there is no reset.

    Its checks take turns in the order in which they are asked, so a write waits for the reads before it.
    """

    def __init__(self, client: AsyncLatticegate, work: Work) -> None:
        self._client = client
        self._work = work
        self._turns = asyncio.Lock()

    @property
    def marking(self) -> Marking:
        return self._work.marking()

    def child(self) -> "AsyncWorkspace":
        return AsyncWorkspace(self._client, self._work)

    async def filter(
        self, labels: Iterable[str] = ("",), walls: Iterable[str] = (), *, action: Action = "read"
    ) -> Filter:
        return await self._client._send(self._work.filter(action, labels, walls))

    async def read(
        self, documents: Iterable[T], marking: Callable[[T], Target | None] | None = None
    ) -> list[T]:
        pending = batches(documents, marking)
        async with self._turns:
            work = self._work
            delivered: list[T] = []
            for batch in pending:
                allowed, work = await self._client._send(work.read(batch))
                delivered += allowed
            self._work = work
            return delivered

    async def check(self, action: Action, target: Target) -> Decision:
        async with self._turns:
            decision, self._work = await self._client._send(self._work.check(action, target))
            return decision

    async def may(self, action: Action, target: Target) -> bool:
        return (await self.check(action, target)).allowed

    async def require(self, action: Action, target: Target) -> None:
        if not (decision := await self.check(action, target)):
            raise Denied(decision.reasons)
