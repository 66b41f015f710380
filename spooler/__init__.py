"""A print spooler that turns PDF into PostScript or raster. Only the names here are public."""

from typing import TYPE_CHECKING

from spooler.errors import (
    ConfigurationError,
    DamagedDocumentError,
    EmptyDocumentError,
    FileAccessError,
    LimitError,
    OptionError,
    PasswordError,
    SpoolerError,
    UnsupportedFormatError,
)

if TYPE_CHECKING:
    from spooler.api import convert
    from spooler.model.report import Report

__all__ = [
    "ConfigurationError",
    "DamagedDocumentError",
    "EmptyDocumentError",
    "FileAccessError",
    "LimitError",
    "OptionError",
    "PasswordError",
    "Report",
    "SpoolerError",
    "UnsupportedFormatError",
    "convert",
]

# Loaded on first use, so that a command which converts nothing does not wait for the converter.
_LAZY = {"convert": "spooler.api", "Report": "spooler.model.report"}


def __getattr__(name: str) -> object:
    if name not in _LAZY:
        raise AttributeError(f"module 'spooler' has no attribute {name!r}")
    from importlib import import_module

    return getattr(import_module(_LAZY[name]), name)


def __dir__() -> list[str]:
    return sorted({*globals(), *__all__})
