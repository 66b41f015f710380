"""The benchmark runs, and its ratios are against the right peers. No speed is judged here."""

import math
import subprocess
import sys
from pathlib import Path
from xml.etree import ElementTree

from tests.bench.postscript import Figures, ratio, ratios
from tests.support import pdfs


def test_level_2_is_compared_with_level_2_and_level_3_with_all():
    sizes = {"spooler 2": 10, "spooler 3": 5, "pdftops 2": 40, "ps2write": 30, "pdftops 3": 20}
    figures = {name: Figures(1, 1, size, 1, 1) for name, size in sizes.items()}
    assert [ratio(figures, level, "size") for level in (2, 3)] == [3, 4]


def test_a_peer_that_fails_is_passed_over_and_a_file_without_figures_is_not_counted():
    failed, unmeasured = Figures(*[math.inf] * 5), Figures(2, math.nan, 1, 1, 1)
    one = {"spooler 2": unmeasured, "pdftops 2": failed, "ps2write": Figures(6, 6, 1, 1, 1)}
    results = {"one": one, "none": one | {"ps2write": failed}}
    assert [ratios(results, 2, measure) for measure in ("warm", "cold")] == [{"one": 3}, {}]


def test_it_takes_any_folder_and_names_what_it_leaves_out(tmp_path):
    (tmp_path / "Label.PDF").write_bytes(pdfs.one_page("9 9 20 20 re f", (72, 72)))
    (tmp_path / "broken.pdf").write_bytes(b"%PDF-1.4")
    (tmp_path / "vast.pdf").write_bytes(pdfs.one_page("", (1e9, 1e9)))
    options = ["--runs=1", "--only=postscript", "--only=raster", "--chart", tmp_path / "chart.svg"]
    command = [sys.executable, "-m", "tests.bench", tmp_path, *options]
    done = subprocess.run(command, capture_output=True, text=True, check=True, cwd=Path(__file__).parents[2])
    rows = [line.strip("| ").split(" | ") for line in done.stdout.splitlines()]
    assert [len(row) for row in rows if row[0] == "Label"] == [7] * 5 + [4]
    assert {line.split()[0] for line in done.stderr.splitlines()} == {"broken.pdf", "vast.pdf"}
    assert "size at Level 3" in ElementTree.parse(tmp_path / "chart.svg").getroot().itertext()
