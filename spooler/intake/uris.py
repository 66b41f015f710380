"""Find the queue that the path of a printer URI names."""

from collections.abc import Iterable


def queue_at(segments: list[str], queues: Iterable[str]) -> str | None:
    """Find the queue that a path's `segments` name. CUPS's form works too, and a lone queue needs no name."""
    names = list(queues)
    match segments:
        case ["ipp", "print", name, *_] | ["printers", name, *_]:
            alike = (known for known in names if known.lower() == name.lower())
            return name if name in names else next(alike, name)
        case ["ipp", "print"] | ["ipp"] | [] if len(names) == 1:
            return names[0]
    return None
