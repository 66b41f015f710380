"""Changes that keep an input well formed, so that it gets past the first check and into what follows."""

import re

_NUMBER = re.compile(rb"-?\d*\.?\d+")
_EDGE_LIST = b"0 1 -1 .5 2 16 255 256 65535 65536 999999 -999999 2147483648 .000001 0.00000000000000000001"
_EDGES = (*_EDGE_LIST.split(), b"9" * 19, b"9" * 40 + b".0")


def edge_number(chance):
    return chance.choice(_EDGES) if chance.random() < 0.5 else b"%d" % chance.randrange(60)


def with_another_number(data, chance):
    if not (numbers := list(_NUMBER.finditer(data))):
        return data
    start, end = chance.choice(numbers).span()
    return data[:start] + edge_number(chance) + data[end:]
