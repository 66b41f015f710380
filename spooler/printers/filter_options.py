"""Build safe arguments for a driver's filter, which pastes them into shell commands, PJL and PostScript."""

import re
import unicodedata
from collections.abc import Mapping

from spooler.errors import OptionError
from spooler.model.profile import Ppd
from spooler.printers.driver import Driver, locks

_HP_DIGITS = ("HPFIDigit", "HPSEDigit", "HPTHDigit", "HPFTDigit")
_PIN = re.compile(r"(?i)passw|passcode|digit|pin$")


def plain_text(text: str | None, otherwise: str) -> str:
    """Strip a name or a title of every character that a shell, PJL or PostScript would act on."""
    letters = "".join(c for c in unicodedata.normalize("NFKD", text or "") if not unicodedata.combining(c))
    return re.sub(r"[^A-Za-z0-9 .,@+=_-]|^-", "_", letters.strip())[:80] or otherwise


def option_text(driver: Driver, ppd: Ppd, choices: Mapping[str, str]) -> str:
    """Spell the job's choices as the CUPS scheduler does in a filter's fifth argument."""
    words = []
    for keyword, name in {**locks(ppd, choices), **choices}.items():
        feature = ppd.features.get(keyword)
        custom = feature and name not in feature.choices
        if custom and driver.uses("foomatic-rip") and re.search(r"[^\w .,@+=-]", name.strip("{}")):
            raise OptionError(f"{keyword} may hold only letters, digits, spaces and .,@+=_- with this driver")
        if keyword == "HPBookletFilter" and name == "True":  # which works only together with pstops
            raise OptionError("HPBookletFilter works only inside CUPS; booklet=true makes a booklet here")
        if keyword == "HPDigit":  # hpps drops the whole lock when given one of the PPD's listed PINs
            name = "Custom." + name.removeprefix("Custom.")
        if name.lower() == "false":  # hpps takes any mention of an option as a yes, except this one
            words.append(f"no{keyword}")
        else:
            escaped = name if name.startswith("{") else re.sub(r"""[\s\\'"]""", r"\\\g<0>", name)
            words.append(f"{keyword}={escaped}")
    return " ".join(words)


def lock_without_pin(ppd: Ppd, choices: Mapping[str, str]) -> bool:
    """Tell whether a job is locked but has no PIN, as happens on a retry, since a PIN is not kept."""
    chosen = locks(ppd, choices)
    locked = any("PinPrnt" in keyword or "Locked" in name for keyword, name in chosen.items())
    return locked and not any(map(_PIN.search, {**chosen, **choices}))


def confirm_lock(driver: Driver, ppd: Ppd, choices: Mapping[str, str], head: bytes) -> None:
    """Check that the filter's output holds the lock that was asked for.

    hpps and Foomatic leave out or replace a PIN that they do not like, and still report success.
    """
    chosen = locks(ppd, choices)
    expected = []
    if driver.uses("hpps") and ("HPPinPrnt" in chosen or "HPLFPPinPrnt" in chosen):
        digits = "".join(chosen.get(keyword, "0") for keyword in _HP_DIGITS)
        pin = chosen.get("HPDigit", digits).removeprefix("Custom.")
        expected = [rf'(@PJL SET HOLDKEY="?|/SetPrivacyPIN get ){re.escape(pin)}\b']
    elif driver.uses("foomatic-rip"):
        expected = [
            rf'[("=]{re.escape(name.removeprefix("Custom."))}\b'
            for keyword, name in chosen.items()
            if _PIN.search(keyword) and keyword in driver.foomatic_options and not name.startswith("{")
        ]
    commands = re.sub(r"(?m)^%% *Foomatic.*", "", head.decode("latin-1"))
    if not all(re.search(pattern, commands) for pattern in expected):
        raise OptionError("the printer's driver did not take the PIN, so the job would not be locked with it")
