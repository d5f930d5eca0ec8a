"""The methods, and what each can do. `estimation.ESTIMATORS` has their code, so that commands start quickly."""

import math
from typing import Literal, get_args

from sitegen.model.named import Named


class Method(Named):
    label = ""  # what a chart calls its line
    # It has a model of reporting, and so takes a delay, signals, breaks, periods and samples, and can date R by
    # infection. Any other method takes the values as they stand, one for each day.
    models_reporting = False
    has_common_trend = False  # which joins all territories, neighbours or not
    draws_jointly = False  # it knows how its dates err together, and so gives draws and the step at an event
    uses_graph = False
    takes_imports = True
    takes_changing_interval = True  # a serial interval that changes on a date, or whose mean is unsure
    gap = "duality gap"  # what its `tolerance` bounds


class Adaptive(Method, name="adaptive"):
    label = "Smoothing chosen by the data"
    models_reporting = has_common_trend = draws_jointly = uses_graph = True
    gap = "gap"


class Paper(Method, name="paper"):
    label = "Original published method"
    uses_graph, takes_imports, takes_changing_interval = True, False, False


class TwoStep(Method, name="two-step"):
    label = "Outliers removed first"
    takes_imports = takes_changing_interval = False


class Ratio(Method, name="mle"):
    label = "Raw ratio, not smoothed"


class Cori(Method, name="cori"):
    label = "7-day window (EpiEstim)"


ADAPTIVE, PAPER, TWO_STEP, MLE, CORI = METHODS = tuple(map(Method.named, Method.choices))
Solver = Literal["interior-point", "chambolle-pock"]
SOLVERS: tuple[Solver, ...] = get_args(Solver)

VARIANTS = {  # the paper's comparison: `lambda_outlier` and `lambda_space`, where None is the default
    "No outliers, no neighbours": (math.inf, 0.0),
    "No outliers, with neighbours": (math.inf, None),
    "With outliers, no neighbours": (None, 0.0),
    "With outliers and neighbours": (None, None),
}
