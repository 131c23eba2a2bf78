"""Pieces of work."""

import asyncio
import threading
from concurrent.futures import ThreadPoolExecutor

import httpx
import pytest

from latticegate import AsyncLatticegate, Denied, Latticegate, LatticegateError, Unavailable


def test_work_rises_by_what_is_delivered_and_not_by_the_filter(wall):
    bank, oil, rival, both = (wall.marking(companies=list(names)) for names in ("A", "B", "C", "AB"))
    work = wall.workspace("Mary")

    assert oil.wall in work.filter().walls
    assert work.read([rival, bank, {"label": ""}, {"wall": "w1"}, None]) == [bank]
    assert work.marking == bank
    work.require("write", "BankA")
    assert work.filter(walls=[bank.wall, oil.wall], action="write").walls == (bank.wall,)

    assert work.may("read", "OilB")
    assert work.marking == both
    with pytest.raises(Denied):
        work.require("write", "BankA")


def test_a_child_starts_from_its_parent_and_keeps_its_ceiling(wall):
    parent = wall.workspace("Mary")
    parent.read(["BankA"])
    child = parent.child()

    assert not child.may("write", "Public")
    child.read(["OilB"])
    assert parent.may("write", "BankA")
    assert parent.read([child.marking]) == [child.marking]
    assert not parent.may("write", "BankA")
    assert wall.workspace("Mary", within=["A"]).child().read(["OilB", "BankA"]) == ["BankA"]
    assert wall.workspace("Mary", within=[]).read(["BankA", "Public"]) == ["Public"]


def test_work_that_has_read_nothing_is_no_more_trusted_than_its_user(latticegate, project):
    work = latticegate(project / "examples/integrity.json").client().workspace("Jane")
    with pytest.raises(LatticegateError, match="no marking yet"):
        _ = work.marking
    assert work.read([]) == []
    assert work.marking.fields() == {"label": "biba/5", "wall": "w1"}


def test_a_long_list_is_read_in_order_and_whole_or_not_at_all(server, wall):
    documents = ["BankA"] + ["Public", "BankC"] * 600 + ["OilB"]
    work = wall.workspace("Mary")
    assert work.read(documents) == [name for name in documents if name != "BankC"]
    assert work.marking == wall.marking(companies=["A", "B"])

    class FailsOnOil(httpx.HTTPTransport):
        def handle_request(self, request):
            return httpx.Response(503) if b"OilB" in request.content else super().handle_request(request)

    work = Latticegate(server.url, org=server.org, token=server.token, transport=FailsOnOil()).workspace(
        "Mary"
    )
    with pytest.raises(Unavailable):
        work.read(documents)
    assert work.may("write", "Public")


def test_work_stops_when_a_screen_is_placed(server, wall):
    work = wall.workspace("Mary")
    work.read(["OilB"])
    server.admin("POST", "/screens", {"user": "Mary", "company": "B", "reason": "Kin"})

    assert work.read(["Public"]) == []
    assert work.filter().walls == ()
    assert work.marking == wall.marking(companies=["B"])


def test_a_write_waits_for_a_read_in_another_thread(server):
    is_reading, may_go_on = threading.Event(), threading.Event()

    class SlowToRead(httpx.HTTPTransport):
        def handle_request(self, request):
            if request.url.path.endswith("/batch"):
                is_reading.set()
                may_go_on.wait(30)
            return super().handle_request(request)

    work = Latticegate(server.url, org=server.org, token=server.token, transport=SlowToRead()).workspace(
        "Mary"
    )
    with ThreadPoolExecutor() as threads:
        read = threads.submit(work.read, ["OilB"])
        assert is_reading.wait(30)
        write = threads.submit(work.may, "write", "BankA")
        threading.Timer(0.3, may_go_on.set).start()
        assert (write.result(), read.result()) == (False, ["OilB"])


def test_a_write_waits_for_the_reads_of_other_tasks(server):
    class SlowToRead(httpx.AsyncHTTPTransport):
        async def handle_async_request(self, request):
            await asyncio.sleep(0.2 if request.url.path.endswith("/batch") else 0)
            return await super().handle_async_request(request)

    async def run():
        async with AsyncLatticegate(
            server.url, org=server.org, token=server.token, transport=SlowToRead()
        ) as wall:
            work = wall.workspace("Mary")
            steps = work.read(["BankA"]), work.read(["OilB"]), work.may("write", "BankA")
            assert await asyncio.gather(*steps) == [["BankA"], ["OilB"], False]
            assert work.marking == await wall.marking(companies=["A", "B"])

    asyncio.run(run())


def test_the_async_client_answers_as_the_other_does(server, wall):
    async def run():
        async with server.async_client() as other:
            assert await other.may("Mary", "read", "BankA") is True
            assert (await other.filter("Mary")).walls == wall.filter("Mary").walls
            with pytest.raises(Denied):
                await other.require("Mary", "read", "BankC")

            work = other.workspace("Mary", within=["A"])
            await work.require("read", "BankA")
            assert (await work.filter()).walls == ("w1", work.marking.wall)
            with pytest.raises(Denied):
                await work.child().require("write", "Public")

    asyncio.run(run())
