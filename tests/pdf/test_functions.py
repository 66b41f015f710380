"""Functions and colour conversions give for many inputs at once what the standard gives for each."""

import tracemalloc

import numpy as np
import pikepdf
import pytest
from hypothesis import given
from hypothesis import strategies as st

from spooler.model.settings import Limits
from spooler.pdf import pixels
from spooler.pdf.colors import GRAY, ColorSpace
from spooler.pdf.functions import read_function
from spooler.pdf.image import Image


@given(st.lists(st.integers(1, 4), min_size=1, max_size=3), st.integers(0, 999))
def test_a_sampled_function_is_linear_along_each_axis(sizes, seed):
    chance = np.random.default_rng(seed)
    table = chance.integers(0, 256, (*sizes[::-1], 2), np.uint8)  # the first input varies fastest
    inputs = np.vstack([chance.random((5, len(sizes))), np.ones(len(sizes))])
    with pikepdf.new() as pdf:
        entries = {"Domain": [0, 1] * len(sizes), "Range": [0, 255] * 2, "Size": sizes, "BitsPerSample": 8}
        outputs = read_function(pdf.make_stream(table.tobytes(), FunctionType=0, **entries), Limits())(inputs)
    for point, output in zip(inputs, outputs, strict=True):
        rest = table
        for share in point[::-1]:
            rest = np.apply_along_axis(_between, 0, rest, share)
        assert output == pytest.approx(rest)


def _between(samples, share):
    return np.interp(share * (len(samples) - 1), range(len(samples)), samples)


@given(st.lists(st.tuples(*[st.sampled_from([0, 255])] * 3), min_size=1, max_size=30))
def test_each_pixel_is_converted_whatever_its_neighbours(row):
    turning = ColorSpace(((0, 1),) * 3, 3, lambda values: values[:, ::-1])
    values = np.array([row, row], np.uint8)
    image = Image(len(row), 2, 8, turning, (0, 1) * 3, None, None)
    assert (pixels.device_colors(image, values) == values[..., ::-1]).all()


def test_a_large_mask_is_converted_in_little_memory():
    values = np.tile(np.array([0, 1], np.uint8), (2000, 1000))[..., None]
    tracemalloc.start()
    try:
        levels = pixels.device_colors(Image(2000, 2000, 1, GRAY, (1, 0), None, None), values)
        _, peak = tracemalloc.get_traced_memory()
    finally:
        tracemalloc.stop()
    assert (levels == 255 - 255 * values).all() and peak < 4 * values.size
