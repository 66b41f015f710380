"""Read the PIN of an IPP request: `job-password` and `job-password-encryption` (PWG 5100.11)."""

from spooler.intake.ipp.call import Call
from spooler.ipp.codes import GroupTag
from spooler.queue.pins import ENCRYPTION, HASHES, PIN, digest_size


def pin_options(call: Call) -> dict[str, str]:
    """Return the PIN as job options, with a digest in hexadecimal.

    The standard has both among the operation attributes, but `lp -o` puts them among the job's.
    """
    groups = call.operation, call.message.group(GroupTag.JOB)
    pin, encryption = (
        next((value for group in groups if (value := group.value(name)) is not None), "")
        for name in (PIN, ENCRYPTION)
    )
    encryption = str(encryption or "none").lower()
    if pin == "":
        return {}
    if encryption != "none" and encryption not in HASHES:
        raise call.unsupported(ENCRYPTION, ", ".join(["none", *HASHES]))
    if isinstance(pin, bytes):
        pin = pin.hex() if len(pin) == digest_size(encryption) else pin.decode(errors="replace")
    return {PIN: str(pin), ENCRYPTION: encryption}
