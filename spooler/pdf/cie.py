"""Convert CIE-based colours to sRGB, which is what office printers take RGB to be."""

import io
import itertools
from typing import Any

import numpy as np

from spooler.pdf import objects
from spooler.pdf.functions import Function, Values

_D50, _D65 = np.array([0.9642, 1, 0.8249]), np.array([0.9505, 1, 1.089])
_BRADFORD = np.array([[0.8951, 0.2664, -0.1614], [-0.7502, 1.7135, 0.0367], [0.0389, -0.0685, 1.0296]])
_LINEAR_SRGB = np.array([[3.2406, -1.5372, -0.4986], [-0.9689, 1.8758, 0.0415], [0.0557, -0.2040, 1.0570]])
# A space this close to the device's is not worth decoding a picture for; printers differ by far more.
_SAME = 12 / 255


def _companded(linear: Values) -> Values:
    linear = linear.clip(0, 1)
    return np.where(linear < 0.0031308, 12.92 * linear, 1.055 * linear ** (1 / 2.4) - 0.055)


def _srgb(xyz: Values, white: Values) -> Values:
    adapt = np.linalg.inv(_BRADFORD) @ np.diag((_BRADFORD @ _D65) / (_BRADFORD @ white)) @ _BRADFORD
    return _companded(xyz @ (_LINEAR_SRGB @ adapt).T)


def _unless_same(convert: Function, components: int) -> Function | None:
    probes = np.array(list(itertools.product((0.15, 0.5, 0.85), repeat=components)))
    return None if np.abs(convert(probes) - probes).max() <= _SAME else convert


def lab(values: Values) -> Values:
    lightness = (values[:, 0] + 16) / 116
    roots = np.stack([lightness + values[:, 1] / 500, lightness, lightness - values[:, 2] / 200], axis=1)
    return _srgb(_D50 * np.where(roots >= 6 / 29, roots**3, 108 / 841 * (roots - 4 / 29)), _D50)


def calibrated(parameters: Any, components: int) -> Function | None:
    """Make the conversion from CalGray or CalRGB. None means that the device's own space is as good."""
    given = [objects.number(value) for value in objects.one_or_many(objects.entry(parameters, "Gamma"))]
    gamma = np.array(given) if len(given) == components and min(given) > 0 else np.ones(components)
    if components == 1:
        return _unless_same(lambda values: _companded(values.clip(0, 1) ** gamma), 1)
    white = objects.numbers(objects.entry(parameters, "WhitePoint"))
    matrix = objects.numbers(objects.entry(parameters, "Matrix"))
    if len(white) != 3 or min(white) <= 0:
        return None
    to_xyz = np.reshape(matrix, (3, 3)) if len(matrix) == 9 else np.eye(3)
    return _unless_same(lambda values: _srgb(values.clip(0, 1) ** gamma @ to_xyz, np.array(white)), 3)


def profiled(profile: bytes, components: int) -> Function | None:
    """Make the conversion for a grey or RGB ICC profile. None means that it is unusable or not needed."""
    from PIL import Image, ImageCms

    mode = "L" if components == 1 else "RGB"
    try:
        transform = ImageCms.buildTransform(
            ImageCms.ImageCmsProfile(io.BytesIO(profile)),
            ImageCms.createProfile("sRGB"),
            mode,
            "RGB",
            ImageCms.Intent.RELATIVE_COLORIMETRIC,
            ImageCms.Flags.BLACKPOINTCOMPENSATION,
        )
    except (OSError, ImageCms.PyCMSError):
        return None

    def convert(values: Values) -> Values:
        row = Image.frombytes(
            mode, (len(values), 1), (values.clip(0, 1) * 255 + 0.5).astype(np.uint8).tobytes()
        )
        return np.asarray(transform.apply(row), np.float64)[0, :, :components] / 255

    return _unless_same(convert, components)
