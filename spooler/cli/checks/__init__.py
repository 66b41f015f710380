"""What `spooler check` examines. No check prints, and none makes a folder."""

from dataclasses import dataclass
from typing import Literal


@dataclass(frozen=True)
class Finding:
    level: Literal["ok", "warning", "error"]
    subject: str
    message: str
    advice: str = ""
