"""Give the pages and the API what a person at a printer needs: their held jobs and their balance."""

import math
from typing import Any

from aiohttp import web

from spooler.queue.expiry import expiry
from spooler.queue.job import State
from spooler.queue.quotas import Share
from spooler.web.parameters import client_of, service_of
from spooler.web.views import View, job_views, moment

MOST_HELD = 50


def _share_view(share: Share) -> View:
    limited = share.limit < math.inf
    return {
        "limit": int(share.limit) if limited else None,
        "used": share.used,
        "left": int(share.left) if limited else None,
    }


async def balance_view(request: web.Request, queue: str) -> View | None:
    """Describe the client's own balance on a queue, or return None if no quota limits them there."""
    service, client = service_of(request), client_of(request)
    # Anybody can claim a name, and an account's figures are for its holder alone.
    if service.config.sign_in and not client.signed_in:
        return None
    balance = await service.balance(queue, client.user, client.groups)
    if balance is None:
        return None
    return {
        "period": balance.period,
        "renews": balance.renews.isoformat(),
        "impressions": _share_view(balance.impressions),
        "color_impressions": _share_view(balance.color_impressions),
    }


async def release_values(request: web.Request, queue: str) -> dict[str, Any]:
    """Return the values for release.html: the client's held jobs on all queues, and their balance on this."""
    service, client = service_of(request), client_of(request)
    config = service.config
    held = [job for job in service.active() if job.state is State.HELD and not job.incoming]
    own = [job for job in reversed(held) if client.owns(job)][:MOST_HELD]
    views = job_views(own, service, client)
    return {
        "held": [
            view | {"expires": moment(expiry(job, config))} for job, view in zip(own, views, strict=True)
        ],
        "holding": any(each.hold for each in config.queues.values()),
        "may_print": client.may_print(config, queue),
        "balance": await balance_view(request, queue),
    }
