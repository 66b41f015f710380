"""Page labels and number-up in the filter, behind the programs that CUPS runs before it."""

import io
import os
import subprocess

import pytest
from PIL import Image

from tests.support import ppds, sheets
from tests.support.network import spooler


def filtered(folder, before, document, options, copies=1, **more):
    (folder / "office.ppd").write_bytes(ppds.ppd())
    environment = os.environ | {"PPD": str(folder / "office.ppd"), "CHARSET": "utf-8"} | more
    arguments = ["1", "alice", "title", str(copies), options]
    if before:
        command = [f"/usr/lib/cups/filter/{before}", *arguments]
        document = subprocess.run(
            command, input=document, env=environment, capture_output=True, check=True
        ).stdout
    return spooler("cups-filter", "--", *arguments, input=document, env=environment).stdout


@pytest.mark.parametrize("before", [None, "texttopdf"])
def test_the_classification_comes_before_the_label(tmp_path, before):
    document = b"words\n" if before else sheets.numbered(1)
    job = filtered(tmp_path, before, document, "page-label='for {user}'", CLASSIFICATION="topsecret")
    text = sheets.text_of(job)
    assert (text.count("TOP SECRET - for alice"), text.count("SECRET")) == (2, 2)


@pytest.mark.parametrize("copies", [1, 2])
def test_number_up_holds_for_a_jpeg(tmp_path, copies):
    Image.new("RGB", (595, 842), (10, 255, 0)).save(file := io.BytesIO(), "JPEG", quality=100)
    paper = sheets.on_paper(
        filtered(tmp_path, "imagetopdf", file.getvalue(), "number-up=4 fit-to-page", copies)
    )
    assert paper.order == [1] * copies
    left, top, right, bottom = paper.boxes[0][1]
    assert right <= 300 and bottom <= 424 and right - left > 240 and bottom - top > 340
