"""Replace each translucent mark by opaque ones that look the same, or else by a region to render."""

import itertools
from collections.abc import Iterable
from typing import NamedTuple

from spooler.base.geometry import Box
from spooler.graphics.display_list import OPAQUE, Clip, Mark, Path, Run, State, Stretch, clipped, uses_stroke
from spooler.graphics.extents import Extents
from spooler.graphics.paints import flat_color, recolored
from spooler.graphics.placement import marks_inside, windowed
from spooler.graphics.survey import Survey
from spooler.graphics.xobjects import Form, ImageObject
from spooler.pdf.colors import Color
from spooler.pdf.content import Content
from spooler.pdf.faults import Untranslatable
from spooler.pdf.operator_table import Array
from spooler.postscript import clips
from spooler.postscript.flatten import blending, crowds, gradients, groups, softmasks, tiles
from spooler.postscript.flatten.backdrop import MOST_REPEATS, Backdrop, FormParts, Painted, StretchParts
from spooler.postscript.flatten.obstacles import may_need_changes, obstacle_of
from spooler.postscript.flatten.resampling import resampled, smoothing
from spooler.postscript.images import variants
from spooler.postscript.images.pictures import Picture
from spooler.postscript.translations import Translations
from spooler.render.swatches import rendered_rgb

# Where a mark is: in which content, up to which byte; then the same inside each form on the way to it.
Trail = tuple[tuple[Content, int], ...]

CROWD = "translucent paint"
_ENOUGH_TO_PREDICT = 500  # repeats, from whose rate the number in the whole content is estimated
_MOST_REPEATED_BYTES = 600_000


class Step(NamedTuple):
    """One thing to put on the page. Without a mark, its box is to be rendered, for the reason given."""

    mark: Mark | None
    box: Box
    trail: Trail
    reason: str = ""
    parts: StretchParts | None = None  # if the mark is a stretch, whose box is only that of its clip


class TooIntricate(Exception):
    """Painting marks again, in their blended colours, has grown larger than a picture would be."""


class _Context(NamedTuple):
    """What the groups around a mark mean for how it is composited."""

    trail: Trail = ()
    whole: Trail = ()  # in a group that can only be rendered whole: where it ends
    hidden: tuple[range, ...] = ()  # the earlier marks that do not show through
    since: int | None = None  # in a group whose marks do not show through each other: where it began
    blends: bool = True  # False in a group that blend modes must not see through
    in_knockout: bool = False

    def settled(self, now: int) -> "_Context":
        """Give the context for one object of such a group, or for the marks that together make one."""
        if self.since is None:
            return self
        return self._replace(hidden=(*self.hidden, range(self.since, now)), since=None)


class Compositor:
    """The compositor goes through the marks of one page, and lists the opaque steps that paint it."""

    def __init__(
        self, page: Box, scale: float, translations: Translations, *, repeat: bool, unnest: bool
    ) -> None:
        """With `unnest`, every form is replaced by its marks, even one that needs no change."""
        self._unnest = unnest
        self.steps: list[Step] = []
        self.changes: dict[str, None] = {}  # what made the page differ from its direct translation
        self.has_crowd = False
        self._scale, self._translations, self._repeat = scale, translations, repeat
        self._job, self._resources = translations.job, translations.resources
        self._extents = Extents(page)
        self._backdrop = Backdrop(self._extents)
        self._repeats = self._repeated_bytes = 0

    def add_layer(self, mark: Mark, content: Content) -> None:
        self._add_form(mark, content, self._extents.of(mark), _Context(), ((content, len(content.data)),))

    def _add(self, mark: Mark, content: Content, context: _Context) -> None:
        if (picture := self._picture(mark)) and picture.visible:
            mark = mark._replace(state=windowed(mark.state, picture.visible))
        box, trail = self._extents.of(mark), context.whole or (*context.trail, (content, mark.end))
        if mark.state.effects.soft_mask is not None and not box.empty:
            self.changes["a soft mask"] = None
            mark, box = softmasks.simplified(mark, box, self._extents, self._translations)
        if box.empty:
            return
        if mark.state.effects.blend not in blending.MODES and self._is_alone(mark, box):
            # A page's group is isolated, so the paper is no backdrop to blend with (11.4.7).
            self.changes["a blend mode"] = None
            mark = groups.with_alpha(mark, 1, blend="Normal")
        shape = mark.shape
        if isinstance(shape, Form):
            self._add_form(mark, self._resources.content(shape), box, context._replace(trail=trail), trail)
            return
        effects = mark.state.effects
        alpha = effects.stroke_alpha if uses_stroke(mark) else effects.fill_alpha
        if isinstance(shape, Run) and mark.state.text.mode == 2 and effects != OPAQUE:
            for mode in (0, 1):
                state = mark.state._replace(text=mark.state.text._replace(mode=mode))
                self._add(mark._replace(state=state), content, context)
            return
        obstacle = obstacle_of(mark, self._translations)
        if alpha == 1 and effects.blend == "Normal" and effects.soft_mask is None and obstacle is None:
            self._paint(self._fitted(mark), box, trail)
            return
        reason = obstacle or groups.reason_for(effects)
        self.changes[reason] = None
        if alpha == 0 and not context.in_knockout:
            return  # but in a knockout group, even a clear object wipes out the earlier ones
        if obstacle and effects == OPAQUE and (cell := tiles.only_cell(mark, box, self._resources)):
            for part in cell:
                self._add(
                    part, content, context.settled(len(self._backdrop))._replace(whole=trail, blends=False)
                )
            return
        try:
            if effects.blend not in blending.MODES or not (context.blends or effects.blend == "Normal"):
                raise Untranslatable(reason)
            self._blend(mark, alpha, box, trail, context)
        except Untranslatable:
            self._render(mark, box, trail, reason)

    def _is_alone(self, mark: Mark, box: Box) -> bool:
        """Tell whether a mark has nothing to blend with. The parts of a form that is no group may have."""
        is_whole = not isinstance(mark.shape, Form) or self._resources.content(mark.shape).group is not None
        return is_whole and self._backdrop.is_empty(box)

    def _paint(
        self, mark: Mark, box: Box, trail: Trail, parts: FormParts | StretchParts | None = None
    ) -> None:
        if mark.state.effects != OPAQUE:
            mark = Mark(mark.shape, State(*mark.state[:5], OPAQUE, *mark.state[6:]), *mark[2:])
        self.steps.append(Step(mark, box, trail, "", parts if isinstance(parts, StretchParts) else None))
        self._backdrop.add(Painted(mark, box, parts))

    def _render(self, mark: Mark, box: Box, trail: Trail, reason: str) -> None:
        self.changes[reason] = None
        self.steps.append(Step(None, box, trail, reason))
        self._backdrop.add(Painted(None, box))

    def _picture(self, mark: Mark) -> Picture | None:
        drawing = self._translations.drawing(mark.shape) if isinstance(mark.shape, ImageObject) else None
        return drawing if isinstance(drawing, Picture) else None

    def _inches(self, mark: Mark) -> tuple[float, float]:
        """Give the width and the height of an image on paper."""
        across, up = mark.state.matrix.stretch
        return across * self._scale / 72, up * self._scale / 72

    def _fitted(self, mark: Mark) -> Mark:
        """Resample a picture that is far finer than the printer, or so coarse that it shows blocks."""
        if (picture := self._picture(mark)) is None:
            return mark
        if (change := resampled(picture, self._inches(mark), self._job)) is None:
            return mark
        self.changes[change[1]] = None
        return mark._replace(shape=change[0])

    def _blend(self, mark: Mark, alpha: float, box: Box, trail: Trail, context: _Context) -> None:
        mode, top = mark.state.effects.blend, flat_color(mark)
        hidden = context.settled(len(self._backdrop)).hidden
        if top is None or mark.state.effects.soft_mask or obstacle_of(mark, self._translations):
            base, _ = self._backdrop.beneath(box, hidden, 0)
            if blending.is_process(base) or clips.is_intricate(mark.state):
                raise Untranslatable
            self._paint(self._over_flat(mark, base, alpha, mode), box, trail)
            return
        most = MOST_REPEATS if self._repeat and clips.can_clip(mark) else 0
        base, beneath = self._backdrop.beneath(box, hidden, most)
        self._paint(recolored(mark, blending.blend(base, top, alpha, mode, rendered_rgb)), box, trail)
        if not beneath:
            return
        # Inside the mark's shape, whatever lay beneath is painted again in its blended colour.
        window = clipped(mark.state, mark).clip
        joined: dict[Clip | None, Clip | None] = {}
        for old in beneath:
            color = blending.blend(old.color, top, alpha, mode, rendered_rgb)
            again = recolored(old.mark, color)
            state = again.state.within(_within(old.mark.state.clip, window, joined))
            self._paint(Mark(again.shape, state, again.end), box & old.box, trail)
            self._repeats += 1
            self._repeated_bytes += _size(old.mark)
        self._repeated_bytes += _size(mark)
        content, end = trail[-1]
        foreseen = (
            self._repeats * len(content.data) / max(1, end) if self._repeats > _ENOUGH_TO_PREDICT else 0
        )
        if max(self._repeats, foreseen / 2) > MOST_REPEATS or self._repeated_bytes > _MOST_REPEATED_BYTES:
            raise TooIntricate

    def _over_flat(self, mark: Mark, base: Color, alpha: float, mode: str) -> Mark:
        """Blend an image or a gradient with the one colour that lies beneath it."""
        picture = self._picture(mark)
        base = base if len(base) != 4 else (1 - base[3],)
        if picture is None:
            return gradients.blended(mark, base, alpha, self._translations)
        if picture.takes_color or mark.state.effects.soft_mask or (mode == "Darken" and base != (1,)):
            raise Untranslatable
        factors = smoothing(picture, self._inches(mark))
        return mark._replace(
            shape=variants.blended(picture, base, alpha, mode != "Normal", factors, self._job)
        )

    def _add_form(self, mark: Mark, content: Content, box: Box, context: _Context, trail: Trail) -> None:
        effects = mark.state.effects
        if effects == OPAQUE and not (self._unnest or may_need_changes(mark, self._translations)):
            self._paint(mark, box, trail, FormParts(mark, content, self._extents, self._resources))
            return
        is_group = content.group is not None and content.bbox is not None
        inside = list(
            marks_inside(mark, content, self._resources, reset=is_group, stretches=not self._unnest)
        )
        surveys = {
            part.shape: Survey(part, self._extents, self._resources)
            for part in inside
            if isinstance(part.shape, Stretch)
        }
        if is_group:
            context = context.settled(len(self._backdrop))
            if content.is_knockout:
                context = context._replace(since=len(self._backdrop), in_knockout=True)
            alone = content.is_isolated and not groups.applies(effects)
            if alone and not self._backdrop.is_bare(box):
                context = context._replace(blends=False)
            if groups.applies(effects):
                context = context._replace(whole=context.whole or trail)
                if sum(map(len, surveys.values())) > crowds.MOST_BLENDED:
                    around = crowds.around(inside, surveys, self._extents)
                    self._render(mark, around & box, context.whole, groups.reason_for(effects))
                    return
                inside, surveys = list(groups.opened(inside, self._resources)), {}
                try:
                    inside, through = groups.distributed(
                        inside, effects, self._extents, self._translations, isolated=content.is_isolated
                    )
                except Untranslatable:
                    around = self._extents.around(inside)
                    self._render(mark, around & box, context.whole, groups.reason_for(effects))
                    return
                context = context if through else context._replace(since=len(self._backdrop))
        if not surveys:
            self._add_marks(inside, content, context)
            return
        most_overlaps = MOST_REPEATS if self._repeat else MOST_REPEATS // 4
        found = crowds.members(list(surveys.values()), self._translations, most_overlaps)
        members = {shape: each for shape, each in zip(surveys, found or (), strict=False) if each.any()}
        for shape, marks in itertools.groupby(inside, _stretch_of):
            if shape is None:
                self._add_marks(marks, content, context)
            elif shape in members:
                self._add_crowd(surveys[shape], members[shape], content, context)
            else:
                self._add_stretch(surveys[shape], content, context)

    def _add_stretch(self, survey: Survey, content: Content, context: _Context) -> None:
        """Pass a stretch on if all of it is opaque, and else interpret it."""
        mark = survey.mark
        if survey.window.empty:
            return
        if (
            mark.state.effects.soft_mask
            or (survey.alphas < 1).any()
            or may_need_changes(mark, self._translations)
        ):
            self._add_marks(survey.marks(), content, context)
        else:
            trail = context.whole or (*context.trail, (content, mark.end))
            self._paint(mark, survey.window, trail, StretchParts(survey, self._extents, self._resources))

    def _add_crowd(self, survey: Survey, members: Array, content: Content, context: _Context) -> None:
        """Render the members of a stretch unread. Its other objects are interpreted where they may show."""
        self.has_crowd = True
        boxes, others = crowds.clusters(survey.boxes[:, members]), ~members
        for box in boxes if others.any() else ():
            others &= ~survey.within(box)
        if others.any():
            self._add_marks(survey.marks(others), content, context)
        trail = context.whole or (*context.trail, (content, survey.mark.end))
        for box in boxes:
            self._render(survey.mark, box, trail, CROWD)

    def _add_marks(self, marks: Iterable[Mark], content: Content, context: _Context) -> None:
        end, start = -1, 0
        for part in marks:
            # The stroke of a path that one operator fills and strokes does not show the fill (11.7.4.4).
            same = (
                part.end == end
                and context.since is None
                and isinstance(part.shape, Path)
                and uses_stroke(part)
            )
            end, start = part.end, start if same else len(self._backdrop)
            own = context._replace(since=start) if same else context
            if content.is_knockout and part.state.effects.soft_mask and groups.is_only_masked(part):
                own = context._replace(since=None)  # viewers take the mask for the object's shape
            self._add(part, content, own)


def _stretch_of(mark: Mark) -> Stretch | None:
    return mark.shape if isinstance(mark.shape, Stretch) else None


def _size(mark: Mark) -> int:
    return len(mark.shape.outline) if isinstance(mark.shape, Path) else 100


def _within(clip: Clip | None, window: Clip | None, joined: dict[Clip | None, Clip | None]) -> Clip | None:
    """Intersect two clips. What they have in common is not repeated."""
    if not joined:
        joined[None], link = window, window
        while link is not None:
            joined[link], link = window, link.parent
    own = []
    while clip not in joined and clip is not None:
        own.append(clip)
        clip = clip.parent
    result = joined[clip]
    for link in reversed(own):
        result = joined[link] = Clip(result, link.shapes, result.depth + 1 if result else 1)
    return result
