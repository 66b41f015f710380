"""What must hold for every plan."""

from collections import Counter
from dataclasses import replace
from itertools import combinations

from hypothesis import given, settings
from hypothesis import strategies as st

from spooler.base.geometry import Box
from spooler.layout.order import folded
from spooler.layout.plan import plan
from spooler.model.profile import Profile
from spooler.ticket.options import parse_options
from spooler.ticket.options.job_options import GRIDS
from spooler.ticket.settling import ticket_for
from tests.support import ppds
from tests.support.sheets import A3, A4, LETTER, WIDE

sizes = st.lists(
    st.sampled_from([A4, WIDE, A3, LETTER]) | st.tuples(st.floats(3, 3000), st.floats(3, 3000)),
    min_size=1,
    max_size=20,
)
printers = st.sampled_from(
    [Profile(), ppds.profile(ppds.duplex()), replace(ppds.profile(ppds.duplex()), landscape=270)]
)
options = st.fixed_dictionaries(
    {},
    optional={
        "copies": st.integers(1, 3),
        "collate": st.booleans(),
        "sides": st.sampled_from(["one-sided", "two-sided-long-edge", "two-sided-short-edge"]),
        "outputorder": st.sampled_from(["normal", "reverse"]),
        "number-up": st.sampled_from(list(GRIDS)),
        "number-up-layout": st.sampled_from(["lrtb", "rlbt", "tbrl", "btlr"]),
        "booklet": st.booleans(),
        "mirror": st.booleans(),
        "media": st.sampled_from(["A5", "Letter", "auto"]),
        "print-scaling": st.sampled_from(["auto-fit", "fit"]),
        "orientation-requested": st.integers(3, 7),
    },
)


def planned(sizes, options, printer):
    return plan(sizes, ticket_for(parse_options(options), printer))


def pages(side):
    return [placement.page for placement in side.placements]


@settings(max_examples=150)
@given(sizes, options, printers)
def test_each_page_prints_once_for_each_copy_whole_and_clear_of_the_others(sizes, options, printer):
    run = planned(sizes, {"print-scaling": "auto-fit", **options}, printer)
    assert len(run) == len(list(run))
    printed = Counter(page for side in run for page in pages(side))
    assert printed == dict.fromkeys(range(len(sizes)), options.get("copies", 1))
    for side in run:
        boxes = [Box(0, 0, *sizes[each.page]).under(each.matrix) for each in side.placements]
        assert all(side.media.box.grown(2.51).covers(box) for box in boxes)
        assert all((one & other).area < 0.01 for one, other in combinations(boxes, 2))
        for each in side.placements:
            assert abs(each.matrix.stretch[0] - each.matrix.stretch[1]) < 1e-9
            assert (each.matrix.determinant < 0) == options.get("mirror", False)


@given(sizes, printers, st.sampled_from(["fill", "fit", "none"]), st.booleans())
def test_a_page_lies_where_it_would_by_itself(sizes, printer, scaling, mirror):
    options = {"media": "A5", "print-scaling": scaling, "mirror": mirror, "page-border": "double"}
    sizes = [size for size in sizes for _ in range(2)]
    for number, side in enumerate(planned(sizes, options, printer)):
        (alone,) = planned([sizes[number]], options, printer)
        assert (side.placements, side.borders) == (
            (replace(alone.placements[0], page=number),),
            alone.borders,
        )


@given(sizes, options, printers)
def test_duplex_keeps_the_same_pages_together_in_any_order_and_any_copy(sizes, options, printer):
    def sheets(**more):
        sides = list(planned(sizes, {**options, "sides": "two-sided-long-edge", **more}, printer))
        assert [side.back for side in sides] == [at % 2 == 1 for at in range(len(sides))]
        pairs = [sides[at : at + 2] for at in range(0, len(sides), 2)]
        assert all(pair[0].media == pair[-1].media for pair in pairs)
        return {frozenset(page for side in pair for page in pages(side)) for pair in pairs}

    assert sheets() == sheets(copies=1, outputorder="normal")


@given(st.integers(2, 30), st.sampled_from([1, 2, 4]))
def test_odd_and_even_make_the_whole(count, number_up):
    def sides(page_set):
        return [
            pages(side)
            for side in planned(
                [A4] * (count * number_up), {"page-set": page_set, "number-up": number_up}, Profile()
            )
        ]

    assert (sides("odd"), sides("even")) == (sides("all")[::2], sides("all")[1::2])


@given(st.integers(1, 60))
def test_a_folded_booklet_reads_straight_through(count):
    order = folded(range(count))
    sheets = [order[at : at + 4] for at in range(0, len(order), 4)]
    going_in = [page for _, outer_right, inner_left, _ in sheets for page in (outer_right, inner_left)]
    coming_out = [
        page for outer_left, _, _, inner_right in sheets[::-1] for page in (inner_right, outer_left)
    ]
    assert going_in + coming_out == [*range(count), *[None] * (-count % 4)]


def test_one_size_goes_on_the_default_paper_unless_its_own_is_loaded():
    printer = ppds.profile()
    loaded = replace(printer, ready_media=printer.media[:2])

    def papers(sizes, printer):
        return [side.media.keyword for side in planned(sizes, {}, printer)]

    assert papers([LETTER], printer) == ["A4"]
    assert papers([LETTER], loaded) == ["Letter"]
    assert papers([LETTER, A3], printer) == ["Letter", "A3"]
    assert papers([LETTER, A3], loaded) == ["Letter", "A4"]
