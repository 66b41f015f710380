"""Read what an ICC profile's header says (ICC.1, 7.2)."""

_HEADER_SIZE = 128
_SPACES = {b"GRAY": "GRAY", b"RGB ": "RGB", b"CMYK": "CMYK"}
_DEVICE_CLASSES = (b"prtr", b"mntr", b"spac")  # output, display and colour space


def icc_space(profile: bytes) -> str | None:
    """Give "GRAY", "RGB" or "CMYK". None means that this is no whole profile which output can be made for."""
    is_whole = profile[36:40] == b"acsp" and _HEADER_SIZE < int.from_bytes(profile[:4]) <= len(profile)
    return _SPACES.get(profile[16:20]) if is_whole and profile[12:16] in _DEVICE_CLASSES else None
