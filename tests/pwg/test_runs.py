"""The run-length code, read back by libcups."""

import numpy as np
from hypothesis import given
from hypothesis import strategies as st

from spooler.pwg import headers, runs
from tests.support import rasters

# Bytes in a pixel, to a colour space and the bits of each colour.
KINDS = {1: (18, 8), 3: (19, 8), 4: (6, 8)}


def read_back(values):
    height, width, size = values.shape
    padded = np.pad(values, ((0, 0), (0, 0), (0, size == 3)))
    header = {
        "cupsWidth": width,
        "cupsHeight": height,
        "cupsColorSpace": KINDS[size][0],
        "cupsBitsPerColor": 8,
        "cupsBitsPerPixel": 8 * size,
        "cupsBytesPerLine": width * size,
    }
    data = runs.encode(padded.view(f"u{padded.shape[2]}")[:, :, 0], size)
    (page,) = rasters.read(headers.SYNC + headers.pack(header) + data)
    return page.lines.reshape(values.shape), len(data)


@given(
    st.sampled_from(list(KINDS)),
    st.sampled_from([1, 2, 127, 128, 129, 256, 700]),
    st.lists(
        st.tuples(st.sampled_from([1, 2, 256, 257]), st.sampled_from([1, 2, 5, 300])), min_size=1, max_size=6
    ),
    st.integers(0, 1000),
)
def test_any_mix_of_runs_and_noise_reads_back(size, width, stripes, seed):
    random, lines = np.random.default_rng(seed), []
    for repeats, longest in stripes:
        line = random.integers(0, 256, (width, size), np.uint8)
        line = line.repeat(random.integers(1, longest + 1, width), axis=0)[:width]
        start = random.integers(width)
        line[start : start + 200] = 255
        lines += [line] * repeats
    assert np.array_equal(read_back(np.array(lines))[0], lines)


def test_noise_grows_by_under_one_per_cent():
    noise = np.random.default_rng(1).integers(0, 256, (50, 1280, 1), np.uint8)
    lines, size = read_back(noise)
    assert np.array_equal(lines, noise)
    assert size < noise.size * 1.01


def test_blank_lines_take_next_to_nothing():
    assert read_back(np.full((512, 1280, 3), 255, np.uint8))[1] == 2 * (1 + 10 * 4)


@given(
    st.sampled_from([1, 7, 8, 9, 16, 127, 128, 129, 300]),
    st.lists(
        st.tuples(st.sampled_from([1, 2, 257]), st.sampled_from([1, 9, 40, 400])), min_size=1, max_size=6
    ),
    st.integers(0, 1000),
)
def test_lines_of_bits_read_back(size, stripes, seed):
    random, lines, room = np.random.default_rng(seed), [], (size // 8 + 2) * 8
    for repeats, longest in stripes:
        line = random.choice(np.array([0, 255, 0x55, 1, 7], np.uint8), room)
        lines += [line.repeat(random.integers(1, longest + 1, room))[:room]] * repeats
    lines = np.array(lines)
    header = {"cupsWidth": 8 * size, "cupsHeight": len(lines), "cupsBytesPerLine": size, "cupsColorSpace": 3}
    header |= {"cupsBitsPerColor": 1, "cupsBitsPerPixel": 1}
    data = runs.encode_bits(lines, size)
    (page,) = rasters.read(headers.SYNC + headers.pack(header) + data)
    assert np.array_equal(page.lines, lines[:, :size])
