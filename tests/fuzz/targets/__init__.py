"""One module for each parser: `seeds()` gives valid inputs, and `run(data)` raises on a fault.

A module that needs a server has the context manager `serving()`, which gives its `run`. `WORDS` holds
tokens that the fuzzer would be slow to invent, and `mutated(data, chance)` makes a change that fits.
"""

import pkgutil
from contextlib import nullcontext
from importlib import import_module

NAMES = sorted(module.name for module in pkgutil.iter_modules(__path__))


def load(name):
    return import_module(f"{__name__}.{name}")


def running(name):
    """A context manager that gives the function which runs one input."""
    target = load(name)
    return target.serving() if hasattr(target, "serving") else nullcontext(target.run)
