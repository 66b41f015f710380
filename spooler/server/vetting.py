"""Apply a queue's sign-in rule to each new job, whichever way it comes in."""

from dataclasses import replace

from spooler.accounts.authentication import Authentication
from spooler.errors import NotAllowedError
from spooler.queue.service import Service, Submission
from spooler.server.access import Client


async def vetted(service: Service, authentication: Authentication, submission: Submission) -> Submission:
    """Return the submission that the queue is to take, or raise NotAllowedError.

    The kernel vouches for the owner of a dropped file, who therefore counts as the account of that name.
    """
    queue = service.config.queues.get(submission.queue)
    if not queue or not queue.sign_in:
        return submission
    if submission.source == "drop":
        if not (account := await authentication.find(submission.user)):
            error = NotAllowedError(
                f"the queue {submission.queue} needs sign-in, and the file's owner has no account"
            )
            error.advice = "Drop the file as a user who has an account, or print it from the web page."
            raise error
        submission = replace(submission, user=account.name, groups=account.groups, signed_in=True)
    sender = Client(
        submission.host, submission.user, signed_in=submission.signed_in, groups=submission.groups
    )
    sender.require_queue(service.config, submission.queue)
    return submission
