"""Write a CMap for just the codes in use, so that PDFium divides a font's strings as we do.

PDFium ignores `usecmap`, lacks some predefined CMaps, and has its own way with bytes outside the codespace.
"""

from collections.abc import Mapping


def cmap_for(cids: Mapping[bytes, int], *, vertical: bool) -> bytes | None:
    """Write a CMap from codes to CIDs, or return None if PDFium could not tell these codes apart.

    It takes a code's length from its first byte, and then knows the code only as a number.
    """
    starts = {(code[0], len(code)) for code in cids}
    if len(dict(starts)) < len(starts) or len(set(map(int.from_bytes, cids))) < len(cids):
        return None
    if all(size == 2 for _, size in starts):
        ranges = [b"<0000><ffff>"]  # with several, PDFium would give word spacing to the code <0020>
    else:
        ranges = [
            b"<%02x%s><%02x%s>" % (first, b"00" * (size - 1), first, b"ff" * (size - 1))
            for first, size in sorted(starts)
        ]
        ranges += ranges[:1]  # with a single range, PDFium reads no code of more than two bytes
    entries = [b"<%s>%d" % (code.hex().encode(), cid) for code, cid in cids.items()]
    return (
        b"/WMode %d def\n%d begincodespacerange\n%s\nendcodespacerange\n%d begincidchar\n%s\nendcidchar\n"
        % (
            vertical,
            len(ranges),
            b"\n".join(ranges),
            len(entries),
            b"\n".join(entries),
        )
    )
