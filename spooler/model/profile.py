"""What a printer can do, as the converter needs to know it."""

from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from typing import Literal, NamedTuple

from spooler.model.media import Margins, Media, Size

Format = Literal["ps", "pwg", "urf", "cups-raster"]
Sides = Literal["one-sided", "two-sided-long-edge", "two-sided-short-edge"]
BackSide = Literal["normal", "flipped", "rotated", "manual-tumble"]  # pwg-raster-document-sheet-back
# Features with choices that may not go together. An empty choice stands for any that is not off.
Constraint = tuple[tuple[str, str], ...]

BASE_14 = frozenset(
    {"Symbol", "ZapfDingbats", "Times-Roman", "Times-Bold", "Times-Italic", "Times-BoldItalic"}
    | {
        family + style
        for family in ("Courier", "Helvetica")
        for style in ("", "-Bold", "-Oblique", "-BoldOblique")
    }
)


class Choice(NamedTuple):
    """One of the values of a PPD's option, with the code that selects it."""

    keyword: str
    text: str  # as the PPD shows it to people
    code: bytes


class Parameter(NamedTuple):
    """One value that a feature's custom code takes."""

    name: str
    kind: str  # int, real, points, string, passcode or password
    low: float  # of a string, its length
    high: float


@dataclass(frozen=True)
class Feature:
    """One of a PPD's options."""

    keyword: str
    text: str
    choices: Mapping[str, Choice]
    default: str | None
    section: str = "AnySetup"
    order: float = 10
    installable: bool = False
    custom: "Custom | None" = None


class Custom(NamedTuple):
    """The code for values that a feature does not list, and its parameters in their order."""

    code: bytes
    parameters: tuple[Parameter, ...]


class Jcl(NamedTuple):
    """The job control language that a PPD puts around a job, such as PJL."""

    begin: bytes
    to_postscript: bytes
    end: bytes


@dataclass(frozen=True)
class Ppd:
    """What a PPD gives beyond plain facts: the code that drives the printer."""

    features: Mapping[str, Feature]
    postscript: bool = True  # whether that code is meant for a PostScript job
    jcl: Jcl | None = None
    patches: tuple[bytes, ...] = ()  # *JobPatchFile
    region_slots: frozenset[str] = frozenset()  # *RequiresPageRegion
    finishings: Mapping[int, Mapping[str, str]] = field(default_factory=dict)  # *cupsIPPFinishings
    face_up_bins: Mapping[str, bool] = field(default_factory=dict)  # *PageStackOrder
    constraints: tuple[Constraint, ...] = field(default=(), repr=False)
    source: bytes = field(default=b"", repr=False, compare=False)  # the file, for its driver's filters


@dataclass(frozen=True)
class Profile:
    """A printer's capabilities. The defaults describe a printer of which nothing is known."""

    format: Format = "ps"
    level: int = 2
    type42: bool = False
    memory: int = 2_000_000  # bytes of PostScript VM that a job may use
    fonts: frozenset[str] = BASE_14
    resolution: int = 600
    color: bool = True
    model: str = ""

    media: tuple[Media, ...] = ()  # none: any size may be asked for
    default_media: Media | None = None  # None: each page keeps its own size
    ready_media: tuple[Media, ...] = ()  # what is loaded, where the printer tells
    custom_sizes: tuple[Size, Size] | None = None  # the smallest and the largest
    margins: Margins = Margins()  # noqa: RUF009 (for sizes that `media` does not list)
    landscape: Literal[90, 270] = 90  # degrees anticlockwise by which a wide page turns

    duplex: bool = True
    default_sides: Sides | None = None  # None: as the printer's own panel says
    even_duplex: bool = False  # a two-sided job must have an even number of sides
    copies: int = 1  # the most that the printer makes and collates by itself
    face_up: bool = False  # sheets stack in reverse, so the last must go first

    # IPP keywords and enums, also for a printer that a PPD describes.
    media_sources: tuple[str, ...] = ()
    media_types: tuple[str, ...] = ()
    output_bins: tuple[str, ...] = ()
    finishings: tuple[int, ...] = ()

    resolutions: tuple[tuple[int, int], ...] = ()  # none: any
    raster_types: tuple[str, ...] = ()  # pwg-raster-document-type-supported; none: any
    back_side: BackSide = "normal"
    icc: bytes = field(default=b"", repr=False)  # the ICC profile that raster output is converted through

    ppd: Ppd | None = None
    # The MIME type under which CUPS or the printer takes the job, where the format alone does not tell.
    document_format: str | None = None
    copies_by_attribute: bool = False  # the printer's copies are asked for in IPP, and not in the job's data

    def in_format(self, format: Format) -> "Profile":
        """Describe the printer for another format, in which its own copies and MIME type no longer hold."""
        return self if format == self.format else replace(self, format=format, copies=1, document_format=None)
