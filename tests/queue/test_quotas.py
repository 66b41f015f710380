"""Quotas, and the page counts that they rest on."""

import asyncio
import math
from datetime import date

import pytest

from spooler.config.loading import load_config
from spooler.config.quota import Quota
from spooler.errors import ConfigurationError
from spooler.queue.service import Submission
from tests.support.daemon import files_in, service, write_config
from tests.support.web import RED, colored

GRAY = (90, 90, 90)


def queues(**quota):
    return {
        "office": {"printer": "file:out", "quota": quota, "postscript": True, "pass_through": ["zpl"]},
        "hall": {"printer": "file:hall", "quota": quota},
        "free": {"printer": "file:free"},
    }


async def printed(spooler, document, queue="office", user="ann", groups=(), **options):
    submission = Submission(queue, user, options=options, groups=frozenset(groups))
    return await spooler.wait((await spooler.submit(submission, document)).id)


async def test_jobs_sent_together_to_a_pool_cannot_overdraw_it(tmp_path):
    async with service(tmp_path, queues=queues(impressions=7, pool="all")) as spooler:
        sending = (printed(spooler, colored(GRAY, GRAY), queue) for queue in ("office", "hall") * 4)
        jobs = await asyncio.gather(*sending)
        failures = [job.failure.message for job in jobs if job.failure]
        assert failures == ["the job needs 2 sides, and the quota for this month has 1 of 7 left"] * 5
        assert len(files_in(tmp_path / "out") + files_in(tmp_path / "hall")) == 3
        assert (await spooler.balance("hall", "Ann")).impressions.left == 1
        assert (await spooler.balance("hall", "bob")).impressions.left == 7


async def test_no_retry_move_or_printers_language_evades_it(tmp_path):
    keys = queues(impressions=3, groups={"Staff": {"impressions": "unlimited"}})
    async with service(tmp_path, queues=keys) as spooler:
        first = await printed(spooler, colored(GRAY), copies=2)
        free = await printed(spooler, colored(GRAY, GRAY), "free")
        await spooler.retry(first.id)
        await spooler.move(free.id, "office")
        jobs = [await spooler.wait(first.id), await spooler.wait(free.id)]
        jobs += [await printed(spooler, data) for data in (b"%!PS\nshowpage\n", b"^XA^FDa^FS^XZ")]
        assert [job.failure.cause for job in jobs] == ["LimitError"] * 4
        assert len(files_in(tmp_path / "out")) == 1
        assert (await printed(spooler, b"%!PS\nshowpage\n", groups=["staff"])).state == "completed"


async def test_colour_has_its_own_figure_and_the_counts_keep_the_account(tmp_path):
    async with service(tmp_path, queues=queues(impressions=20, color_impressions=2)) as spooler:
        mixed = colored(RED, GRAY, GRAY)
        await printed(spooler, mixed, copies=2, **{"job-account-id": "art"})
        assert "1 side in colour" in (await printed(spooler, mixed)).failure.message
        await printed(spooler, mixed, **{"print-color-mode": "monochrome"})
        rows = await spooler.usage()
    counts = [(row.job_account_id, row.color_impressions, row.monochrome_impressions) for row in rows]
    assert counts == [("", 0, 3), ("art", 2, 4)]


async def test_a_job_at_the_printer_stays_counted_over_a_cancel_and_a_restart(tmp_path):
    received, links = asyncio.Event(), []

    async def printer(reader, writer):  # it takes the whole job, and never says that it has finished
        links.append(writer)
        if await reader.read():
            received.set()

    async with await asyncio.start_server(printer, "127.0.0.1", 0) as server:
        address = f"socket://127.0.0.1:{server.sockets[0].getsockname()[1]}"
        keys = {"office": {"printer": address, "quota": {"impressions": 5}}}
        async with service(tmp_path, queues=keys) as spooler:
            for _ in range(2):
                await spooler.submit(Submission("office", "ann"), colored(GRAY, GRAY))
            await received.wait()
            assert (await spooler.balance("office", "ann")).impressions.left == 3
            await spooler.cancel(2)
            await spooler.cancel(1)
        async with service(tmp_path, queues=keys) as spooler:
            assert (await spooler.balance("office", "ann")).impressions.left == 3
        for link in links:
            link.close()


def test_a_users_figure_prevails_over_the_greatest_of_their_groups(tmp_path):
    groups = {
        "art": {"color-impressions": 80},
        "staff": {"impressions": "unlimited", "color_impressions": 50},
    }
    keys = queues(impressions=500, color_impressions=0, groups=groups, users={"Bob": {"impressions": 9}})
    quota = load_config(write_config(tmp_path, queues=keys)).queues["office"].quota
    assert quota.limits("ann", []) == (500, 0)
    assert quota.limits("ann", ["art", "staff"]) == (math.inf, 80)
    assert quota.limits("bob", ["staff"]) == (9, 50)


@pytest.mark.parametrize("quota", [{}, {"impressions": -1}, {"impressions": 5, "period": "term"}])
def test_a_quota_that_makes_no_sense_is_refused(tmp_path, quota):
    with pytest.raises(ConfigurationError, match="quota"):
        load_config(write_config(tmp_path, queues=queues(**quota)))


@pytest.mark.parametrize(
    ("period", "start", "end"),
    [
        ("day", "2024-12-31", "2025-01-01"),
        ("week", "2024-12-30", "2025-01-06"),
        ("month", "2024-12-01", "2025-01-01"),
        ("year", "2024-01-01", "2025-01-01"),
    ],
)
def test_periods_follow_the_calendar(period, start, end):
    assert [str(day) for day in Quota(1, period=period).span(date(2024, 12, 31))] == [start, end]
