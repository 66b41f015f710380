"""What `spooler check` examines. No check prints, and none makes a folder."""

from dataclasses import dataclass
from typing import Literal


@dataclass(frozen=True)
class Finding:
    """One line of the report: what was examined, how it stands, and how to mend it."""

    level: Literal["ok", "warning", "error"]
    subject: str
    message: str
    advice: str = ""
