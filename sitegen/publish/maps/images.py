"""Still maps and GIF timelines.

The map is rasterised once into a picture of shape numbers. A frame is then a look-up from shape to
colour, in a fixed palette, so a long timeline costs little and needs no dithering.
"""

import io
from collections.abc import Sequence
from functools import cache
from itertools import pairwise, starmap

import numpy as np
import shapely
from PIL import Image, ImageColor, ImageDraw

from sitegen.basics.arrays import Flags, Floats, Indices
from sitegen.model.summary import Category, Flag
from sitegen.publish.languages.language import _, long_date
from sitegen.publish.maps import scales
from sitegen.publish.maps.fonts import Fonts
from sitegen.publish.maps.gif import Pixels, animation
from sitegen.publish.maps.layout import MANY_SHAPES, Layout
from sitegen.publish.maps.lettering import PAD, Pen
from sitegen.publish.view import Files, Heading, View

GIF_BYTES = 8_000_000
MOST_FRAMES = 170
RECENT_DAYS = 90
FINE = 3  # borders are drawn this many times larger, then reduced, to smooth them
STRIPE, DOT, TEXTURES = 1, 2, 4  # the bits that say what a pixel lies on, and how many values they take
DOTS_ACROSS = 215  # about how many dots span a poster's map
SIGN = 2.2  # the size of an alert's sign, in hundredths of a poster's width

# The palette: each fill under four strengths of border, then sixteen greys for text.
BLANKS = (scales.NO_ESTIMATE, scales.HATCH, scales.TOO_FEW, "#ffffff", "#ffffff")
FILLS = (*scales.TREND.colours, *scales.GROWTH.colours, *BLANKS)
EMPTY, HATCHED, TOO_FEW, PAPER, DOTTED = (4 * index for index in range(len(FILLS) - len(BLANKS), len(FILLS)))
GREYS = 4 * len(FILLS)


@cache
def _palette() -> bytes:
    def blend(under: str, over: str, share: float) -> list[int]:
        pairs = zip(ImageColor.getrgb(under), ImageColor.getrgb(over), strict=True)
        return [round(a + share * (b - a)) for a, b in pairs]

    colours = [blend(fill, scales.BORDER, share) for fill in FILLS for share in (0, 0.25, 0.5, 0.75)]
    colours += [blend("#ffffff", "#14202e", level / 15) for level in range(16)]
    colours.append([255, 255, 255])  # a GIF needs one to spare
    return bytes(channel for colour in colours for channel in colour)


def _write(pixels: Pixels, x: float, y: float, text: str, pen: Pen, anchor: float = 0) -> None:
    """Writes dark text on a white background. `anchor` is the fraction of its width that lies left of `x`."""
    ink, middle = pen.ink(text)
    left = round(x - PAD - anchor * (ink.shape[1] - 2 * PAD))
    plate = pixels[max(round(y) - middle, 0) :, max(left, 0) :][: len(ink), : ink.shape[1]]
    plate[:] = (GREYS + ink // 16)[: plate.shape[0], : plate.shape[1]]


def _words(heading: Heading, caption: str) -> dict[str, str]:
    source = _("Source: %(source)s. Estimates: %(site)s.", source=heading.source, site=heading.site.title)
    ended = _("These data end on %(date)s.", date=long_date(heading.last_date)) if heading.atlas.ended else ""
    return {
        "title": _("Archive: %(title)s", title=heading.named) if ended else heading.named,
        "source": " ".join(filter(None, (ended, caption, source))),
        "silent": _("Does not report"),
        "few": _("Too few cases") if heading.counted else _("Too low to tell"),
        "borrowed": _(scales.BORROWED_LABEL).capitalize() if heading.has_borrowed else "",
        "alert": _("Past alert: far more than usual") if ended else _("Alert: far more than usual"),
        "simulated": _("Simulated") if heading.atlas.simulated else "",
    }


def _subtitle(view: View, column: int) -> str:
    date = long_date(view.heading.date(view.dated(column)))
    if view.heading.step > 1:
        return _("Trend in the week to %(date)s", date=date) + _caveat(view, column)
    return _("Trend on %(date)s", date=date) + _caveat(view, column)


def _caveat(view: View, column: int) -> str:
    """Nothing in an archive is provisional, since no update will come."""
    if not view.heading.atlas.ended:
        return view.caveat(column)
    unfinished = (view.mapped(view.columns["caution"], column) == Flag.INCOMPLETE).any()
    return f" ({_('archive; some data look unfinished') if unfinished else _('archive')})"


def _labels() -> list[str]:
    return [_(label).capitalize() for label in scales.TREND.labels]


def _dots(height: int, width: int, period: int) -> Flags:
    """The pixels that are white in a dotted shape."""
    down, across = ((np.arange(size) % period - period // 2) ** 2 for size in (height, width))
    return np.asarray(np.add.outer(down, across) <= (0.33 * period) ** 2)


def _sign(pixels: Pixels, x: float, y: float, size: int) -> None:
    """Draws the warning triangle of an alert around a point, in the greys of the text."""
    picture, unit = Image.new("L", (FINE * size,) * 2), FINE * size / 20
    pen, corners = ImageDraw.Draw(picture), [(unit * at, unit * down) for at, down in ((10, 0), (20, 19), (0, 19))]
    pen.polygon(corners, fill=255)
    inside = np.asarray(picture.reduce(FINE)) > 0
    pen.polygon([(unit * at, unit * down) for at, down in ((10, 3.8), (17, 17.2), (3, 17.2))], fill=0)
    for top, bottom in ((7.5, 12.5), (14, 16)):
        pen.rectangle((9 * unit, top * unit, 11 * unit, bottom * unit), fill=255)
    plate = pixels[max(round(y - size / 2), 0) :, max(round(x - size / 2), 0) :][:size, :size]
    within = np.s_[: plate.shape[0], : plate.shape[1]]
    np.copyto(plate, (GREYS + np.asarray(picture.reduce(FINE)) // 16)[within], where=inside[within])


def trend_fills(view: View, column: int) -> Indices:
    """For each territory, its place in `FILLS`, or -1 if it has no estimate."""
    category = view.mapped(view.columns["category"], column).astype(np.intp)
    return np.where(category == Category.NOT_ESTIMATED, -1, category)


def speed_fills(scale: scales.Scale, values: Floats) -> Indices:
    """Likewise, for a scale that has the colours of the change per week."""
    return np.where(np.isnan(values), -1, len(scales.TREND.colours) + scale.classes(values))


def columns_with_reports(view: View, layout: Layout) -> list[int]:
    """The dates on which some territory on the map reports, or else all. static/map-readings.js finds the same."""
    rows, columns = [shape.row for shape in layout.shapes if shape.row is not None], range(len(view.heading.dates))
    return [column for column in columns if view.reporting(column)[rows].any()] or list(columns)


def texts(view: View, layout: Layout) -> list[str]:
    """Whatever an atlas's images may say, so that fonts can be chosen for it."""
    columns = len(view.heading.dates)
    shown = {
        *range(columns)[-RECENT_DAYS // view.heading.step :],
        *range(0, columns, 28 // view.heading.step or 1),
    }  # every 28th day is included so that each month's name occurs
    subtitles = [_subtitle(view, column) for column in shown]
    labels = [text for *_at, text in layout.labels]
    return [*_words(view.heading, layout.note).values(), *_labels(), *subtitles, *labels]


class MapPicture:
    """The map alone, centred in `width` and at most `tallest` pixels high."""

    def __init__(self, layout: Layout, width: int, tallest: int, fonts: Fonts, dots: int = DOTS_ACROSS) -> None:
        self.fonts, self.dot_period = fonts, round(width / dots)
        west, south, east, north = layout.bounds
        scale = min(width / (east - west), tallest / (north - south))
        height, margin = round(scale * (north - south)), (width - scale * (east - west)) / 2

        def place(points: Floats, zoom: int = 1) -> Floats:
            return (zoom * ((points - (west, north)) * (scale, -scale) + (margin, 0)) - 0.5).round().ravel()

        self.place, self.label_pen = place, Pen(fonts, max(85 * scale, 11))

        numbers, borders = Image.new("I", (width, height)), Image.new("L", (FINE * width, FINE * height))
        fill, line = ImageDraw.Draw(numbers), ImageDraw.Draw(borders)
        thickness = max(round(width / 450), 2) if len(layout.shapes) <= MANY_SHAPES else 1
        polygons, shape_of = shapely.get_parts([shape.geometry for shape in layout.shapes], return_index=True)
        rings, polygon_of = shapely.get_rings(polygons, return_index=True)
        is_hole, ends = np.diff(polygon_of, prepend=-1) == 0, 2 * np.cumsum(shapely.get_num_coordinates(rings))
        is_marker = (shapely.get_num_interior_rings(polygons) == 0) & (shapely.area(polygons) < 1000)
        coarse, fine = (place(shapely.get_coordinates(rings), zoom).tolist() for zoom in (1, FINE))
        for polygon, hole, span in zip(polygon_of, is_hole, starmap(slice, pairwise([0, *ends])), strict=True):
            fill.polygon(coarse[span], fill=0 if hole else int(shape_of[polygon]) + 1)
            if is_marker[polygon]:  # it hides what is under it
                line.polygon(fine[span], fill=0)
            line.line(fine[span], fill=255, width=thickness)
        for frame in layout.frames:
            line.line(place(shapely.get_coordinates(shapely.box(*frame)), FINE).tolist(), fill=128, width=FINE)
        stripes = np.equal.outer(np.arange(height) % 6, -np.arange(width) % 6)
        # A pixel's key tells its shape, whether it lies on a stripe or a dot, and the strength of the border over it.
        texture = TEXTURES * np.asarray(numbers) + STRIPE * stripes + DOT * _dots(height, width, self.dot_period)
        self.key = (4 * texture + np.asarray(borders.reduce(FINE)) // 64).astype(np.intp)
        self.rows = np.array([-1 if shape.row is None else shape.row for shape in layout.shapes])
        self.label(layout)

    def label(self, layout: Layout) -> None:
        """Takes the labels of the same map in another language."""
        labels = np.zeros(self.key.shape, dtype=np.uint8)
        for x, y, text in layout.labels:
            at = self.place(np.array([[x, y]], dtype=float))
            _write(labels, at[0], at[1], text, self.label_pen, 0.5)
        self.lettered = np.nonzero(labels)
        self.letters = labels[self.lettered]

    def draw(self, fills: Indices, reporting: Flags, dotted: Flags | None = None) -> Pixels:
        colour = np.append(np.where(fills < 0, EMPTY, 4 * fills), EMPTY)[self.rows]
        colour[(colour == EMPTY) & np.append(reporting, False)[self.rows]] = TOO_FEW
        by_texture, texture = np.repeat(colour[:, None], TEXTURES, axis=1), np.arange(TEXTURES)
        by_texture[np.outer(colour == EMPTY, texture & STRIPE > 0)] = HATCHED
        if dotted is not None:
            by_texture[np.outer(np.append(dotted, False)[self.rows], texture & DOT > 0)] = DOTTED
        by_key = np.add.outer(np.append([PAPER] * TEXTURES, by_texture), np.arange(4))
        pixels = by_key.astype(np.uint8).take(self.key, mode="clip")
        pixels[self.lettered] = self.letters
        return pixels


class Poster:
    """The map with its title, date, legend and source. Sizes are in hundredths of the width."""

    def __init__(self, layout: Layout, width: int, fonts: Fonts) -> None:
        self.fonts, self.width, self.unit, self.margin = fonts, width, width / 100, round(0.03 * width)
        self.map = MapPicture(layout, width - 2 * self.margin, round(0.62 * width), fonts)

    def label(self, heading: Heading, layout: Layout, alerts: Sequence[Floats] = ()) -> None:
        """Writes its words, in the language of those given. It must have them before it is drawn.

        `alerts` are the points of the map at which to draw the sign of one.
        """
        self.signs = [self.map.place(point[None]) for point in alerts]
        self.map.label(layout)
        fonts, width, unit, words = self.fonts, self.width, self.unit, _words(heading, layout.note)
        large, small = Pen(fonts, 3.1 * unit, "Bold"), Pen(fonts, 1.45 * unit)
        title, source = large.wrapped(words["title"], 94 * unit), small.wrapped(words["source"], 94 * unit)
        self.date_y = (4 + 4.2 * len(title)) * unit
        self.map_y = round(self.date_y + 4 * unit)
        legend_y = self.map_y + len(self.map.key) + round(2 * unit)
        source_y = legend_y + (10.5 if words["borrowed"] or alerts else 7.5) * unit
        self.base = np.full((round(source_y + (0.5 + 2.3 * len(source)) * unit), width), PAPER, dtype=np.uint8)
        for at, line in enumerate(title):
            _write(self.base, self.margin, (4 + 4.2 * at) * unit, line, large)
        for at, line in enumerate(source):
            _write(self.base, self.margin, source_y + 2.3 * at * unit, line, small)
        self._legend(legend_y, words)

    def _legend(self, y: int, words: dict[str, str]) -> None:
        unit, pen = self.unit, Pen(self.fonts, 1.65 * self.unit)
        tall, swatch = round(1.8 * unit), round(13.8 * unit)
        for at, label in enumerate(_labels()):
            left = self.margin + at * swatch
            self.base[y : y + tall, left : left + swatch] = 4 * at
            _write(self.base, left + swatch / 2, y + 3.4 * unit, label, pen.fitted(label, swatch - unit), 0.5)
        greys = ((words["silent"], HATCHED, EMPTY), (words["few"], TOO_FEW, TOO_FEW))
        for at, (word, stripe, fill) in enumerate(greys):
            top = y + round(2.6 * unit * at)
            key = self.base[top : top + tall, round(75 * unit) : round(78 * unit)]
            key[:] = np.where(np.indices(key.shape).sum(axis=0) % 6 == 0, stripe, fill)
            _write(self.base, 79 * unit, top + tall / 2, word, pen.fitted(word, 18 * unit))
        if word := words["borrowed"]:
            top = y + round(5.4 * unit)
            key = self.base[top : top + tall, self.margin : self.margin + round(6 * unit)]
            key[:] = 4 * Category.GROWING
            key[:, : key.shape[1] // 2] = 4 * Category.DECLINING
            key[_dots(tall, key.shape[1], self.map.dot_period)] = PAPER
            _write(
                self.base,
                self.margin + 7 * unit,
                top + tall / 2,
                word,
                pen.fitted(word, (64 if self.signs else 86) * unit),
            )
        if self.signs:
            middle = y + round(5.4 * unit) + tall / 2
            _sign(self.base, 76.5 * unit, middle, round(SIGN * unit))
            _write(self.base, 79 * unit, middle, words["alert"], pen.fitted(words["alert"], 18 * unit))

    def draw(self, view: View, column: int, progress: float = 0) -> Pixels:
        pixels = self.base.copy()
        picture = self.map.draw(trend_fills(view, column), view.reporting(column), view.borrowed_calls(column))
        pixels[self.map_y : self.map_y + len(picture), self.margin : -self.margin] = picture
        for x, y in self.signs:
            _sign(pixels, self.margin + x, self.map_y + y, round(SIGN * self.unit))
        subtitle = _subtitle(view, column)
        pen = Pen(self.fonts, 2.2 * self.unit).fitted(subtitle, 94 * self.unit)
        _write(pixels, self.margin, self.date_y, subtitle, pen)
        pixels[: round(0.5 * self.unit), : round(progress * pixels.shape[1])] = GREYS + 12
        return pixels


def _image(pixels: Pixels) -> Image.Image:
    image = Image.fromarray(pixels)
    image.putpalette(_palette())
    return image


def png(pixels: Pixels) -> bytes:
    _image(pixels).save(file := io.BytesIO(), "PNG")
    return file.getvalue()


def bare_map(
    picture: MapPicture, fills: Indices, reporting: Flags, simulated: bool, dotted: Flags | None = None
) -> bytes:
    """Returns the map alone as a PNG, for a page that gives the title and the legend in its text.

    The page shows through around the map and between the stripes, so that one image serves both themes.
    """
    pixels = picture.draw(fills, reporting, dotted)
    if simulated:
        _write(pixels, 6, 18, _("Simulated"), Pen(picture.fonts, 22))
    pixels[pixels == PAPER] = EMPTY
    _image(pixels).save(file := io.BytesIO(), "PNG", transparency=EMPTY)
    return file.getvalue()


def stills(view: View, layouts: list[Layout], fonts: Fonts) -> Files:
    atlas, last = view.heading.atlas, len(view.heading.dates) - 1
    small = MapPicture(layouts[0], 1000, 620, fonts, DOTS_ACROSS // 2)  # pages show it at under half its size
    poster = Poster(layouts[0], 1600, fonts)
    alerted = [
        at for at, shape in enumerate(layouts[0].shapes) if shape.row is not None and view.places[shape.row].alert
    ]
    alerts = list(layouts[0].anchors()[alerted]) if alerted else []

    def drawn(view: View) -> Files:
        small.label(layout := layouts[view.heading.site.rank])
        poster.label(view.heading, layout, alerts)
        return {
            f"{atlas.id}/map.png": png(poster.draw(view, last)),
            f"{atlas.id}/thumbnail.png": bare_map(
                small, trend_fills(view, last), view.reporting(last), atlas.simulated, view.borrowed_calls(last)
            ),
        }

    return view.translated(drawn)


def timelines(view: View, layouts: list[Layout], fonts: Fonts) -> Files:
    """The whole history is large, and so is drawn in the first language alone."""
    poster, name = Poster(layouts[0], 900, fonts), view.heading.atlas.id
    columns = columns_with_reports(view, layouts[0])
    recent = [column for column in columns if (columns[-1] - column) * view.heading.step < RECENT_DAYS]

    def drawn(view: View) -> Files:
        poster.label(view.heading, layouts[view.heading.site.rank])
        files = {f"{name}/timeline-recent.gif": (short := _timeline(view, poster, recent))}
        if not view.heading.site.rank:
            files[f"{name}/timeline.gif"] = short if recent == columns else _timeline(view, poster, columns)
        return files

    return view.translated(drawn)


def _timeline(view: View, poster: Poster, columns: list[int]) -> bytes:
    """Animates the dates, skipping more of them until the file fits in `GIF_BYTES`."""
    stride = -(-len(columns) // MOST_FRAMES)
    while True:
        shown = columns[::-stride][::-1]
        frames = (poster.draw(view, column, at / len(shown)) for at, column in enumerate(shown, 1))
        data = animation(frames, [120 if len(shown) > 30 else 500] * (len(shown) - 1) + [2500], _palette())
        if len(data) <= GIF_BYTES:
            return data
        stride *= 2
