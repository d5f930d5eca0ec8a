"""The two networks. One gives quantiles of the change in the log total over the next four weeks. The other turns random
numbers into whole courses of an epidemic.

They are written in arithmetic alone, so that training can differentiate the very code that forecasts.
"""

import datetime as dt
from dataclasses import dataclass
from functools import cache
from importlib import resources

import numpy as np

from sitegen.basics.arrays import Floats
from sitegen.model.forecast.targets import HORIZONS, WEEKS_AHEAD

Layers = list[Floats]  # each is a matrix whose last row is the bias
FILE = "weights.npz"
NETWORK_LEVELS = np.array([0.01, 0.05, 0.15, 0.3, 0.5, 0.7, 0.85, 0.95, 0.99])
MIDDLE = len(NETWORK_LEVELS) // 2
USUAL_CHANGE = (0.15 * np.array(HORIZONS) ** 0.7).astype(np.float32)  # the unit of the first network's outputs
DRAWS, GUIDES = 10, 3  # the random numbers behind a course, and the guides of `Description.far_ahead`
KNOTS = (1, 2, 3, 4, 5, 6, 8, 10, 12, 14, 16, 18, 21, 24, 27, 30, 35, WEEKS_AHEAD)  # a course is straight between these

_level, _week = np.arange(len(NETWORK_LEVELS)), np.arange(1, WEEKS_AHEAD + 1)
_IS_MIDDLE = (_level == MIDDLE).astype(np.float32)
# The first network gives the median and the gaps between quantiles, so that they cannot cross. This adds them up.
_OUTWARDS = np.array([(_level >= at) if at > MIDDLE else -1.0 * (_level <= at) for at in _level], dtype=np.float32)
_OUTWARDS[MIDDLE] = 1
_HATS = np.array([np.interp(_week, KNOTS, each) * 0.2 * _week.clip(0, 12) ** 0.7 for each in np.eye(len(KNOTS))], "f4")


@dataclass(frozen=True, eq=False)
class Library:
    near: Layers  # the hidden layer and the output
    far: Layers  # the features' layer, the layer that also takes the draws, and the output
    calendar: Floats  # as in `Description`
    last_date: dt.date  # of the seasons that it was learnt from

    def flatters(self, date: dt.date) -> bool:
        """Whether a forecast from that date knows of later seasons, through the networks."""
        return date < self.last_date

    def arrays(self) -> dict[str, Floats]:
        layers = {f"{name}{at}": each for name in ("near", "far") for at, each in enumerate(getattr(self, name))}
        return layers | {"calendar": self.calendar, "last_date": np.array(self.last_date.toordinal())}


@cache
def shipped_library() -> Library:
    """The file is a constant of the model, which is too long to type."""
    with resources.files(__package__).joinpath(FILE).open("rb") as file, np.load(file) as arrays:
        near, far = ([arrays[key].astype(float) for key in sorted(arrays) if name in key] for name in ("near", "far"))
        return Library(near, far, arrays["calendar"].astype(float), dt.date.fromordinal(int(arrays["last_date"])))


def hidden(near: Layers, features: Floats) -> Floats:
    return _positive(_through(near[0], features))


def changes(near: Layers, units: Floats) -> Floats:
    """By example, horizon and `NETWORK_LEVELS`, from the `hidden` units."""
    raw = _through(near[1], units).reshape(-1, len(NETWORK_LEVELS))
    steps = raw * _IS_MIDDLE + 0.7 * _positive(2 * raw - 1) * (1 - _IS_MIDDLE)
    return (steps @ _OUTWARDS).reshape(len(units), len(HORIZONS), len(NETWORK_LEVELS)) * USUAL_CHANGE[:, None]


def courses(far: Layers, features: Floats, guides: Floats, draws: Floats) -> Floats:
    """The change in the log total, by example, path and week ahead. A path has `DRAWS` Gaussian `draws`, and then one
    for the noise of each week."""
    state = _through(far[1][DRAWS:], _positive(_through(far[0], features)))
    units = _positive(state[:, None] + draws[..., :DRAWS] @ far[1][:DRAWS])
    raw = _through(far[2], units.reshape(-1, units.shape[-1]))
    smooth = (raw[:, : len(KNOTS)] @ _HATS).reshape(len(features), -1, WEEKS_AHEAD)
    rest = raw[:, len(KNOTS) :].reshape(len(features), -1, GUIDES + 1)
    noise = 0.15 * _positive(2 * rest[..., GUIDES:] - 1) * draws[..., DRAWS:]
    return smooth + (rest[..., :GUIDES] + 0.2) @ guides + noise


def _through(layer: Floats, values: Floats) -> Floats:
    return values @ layer[:-1] + layer[-1]


def _positive(values: Floats) -> Floats:
    """The "squareplus" function, a smooth max(x, 0)."""
    return (values + (values * values + 1) ** 0.5) / 2
