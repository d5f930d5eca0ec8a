"""Every solve that an atlas needs: its own method, the methods compared, and the paper's four variants."""

from collections.abc import Iterator
from dataclasses import asdict, replace
from functools import partial
from typing import Any

import numpy as np

from sitegen.basics.arrays import Floats, Indices
from sitegen.basics.notices import Notice, notify
from sitegen.config import Atlas
from sitegen.errors import ConvergenceError
from sitegen.model.estimation import combine, estimate_piece, split
from sitegen.model.methods import PAPER, VARIANTS
from sitegen.model.preparation import Preparation
from sitegen.model.series import Estimates
from sitegen.model.settings import Settings
from sitegen.model.summary import signal_levels, summarise
from sitegen.pipeline.workers import Workers
from sitegen.records.dataset import Results
from sitegen.records.notices import message_of


class Solving:
    """The constructor starts the solves, and `finish` waits for them."""

    def __init__(self, atlas: Atlas, preparation: Preparation, workers: Workers) -> None:
        self.atlas, self.series, self.own = atlas, preparation.series, atlas.settings
        plain = Settings(PAPER, serial_interval=atlas.interval_of(PAPER), sketch=True)
        self.others = {
            str(method): Settings(
                method,
                serial_interval=atlas.interval_of(method),
                delay=self.own.delay if method.models_reporting else None,
                sketch=True,
            )
            for method in atlas.compared
        }
        self.variants = {
            label: replace(plain, lambda_outlier=outlier, lambda_space=space)
            for label, (outlier, space) in (VARIANTS if atlas.variants else {}).items()
        }
        self.running: dict[Settings, tuple[str, list[Indices], Iterator[Estimates]]] = {}
        for name, settings in ({atlas.method: self.own} | self.others | self.variants).items():
            if settings not in self.running:
                pieces = split(preparation, settings)
                jobs = [partial(estimate_piece, piece) for piece in pieces]
                self.running[settings] = (
                    name,
                    [piece.rows for piece in pieces],
                    workers.start(jobs, f"{atlas.id}: {name}"),
                )

    def finish(self) -> tuple[Results, dict[str, dict[str, Any]]]:
        """The results, and how each solve ended. A comparison that does not converge is left out, with a notice."""
        r: dict[Settings, Floats] = {}
        solves = {}
        for settings, (name, rows, parts) in self.running.items():
            try:
                found = combine(rows, parts, self.series, settings)
            except ConvergenceError as error:
                if settings == self.own:
                    raise
                template = "the comparison {method!r} is left out: {error}"
                notify(Notice("comparison-left-out", template, method=name, error=message_of(error)))
                continue
            if settings == self.own:
                estimates = found
            if settings in (*self.others.values(), *self.variants.values()):
                r[settings] = np.where(found.usable, found.r, np.nan)
            if found.convergence:
                solves[name] = asdict(found.convergence)
        nothing = np.broadcast_to(np.nan, estimates.r.shape)
        others = {name: r[settings] for name, settings in self.others.items() if settings in r}
        variants = {label: r.get(settings, nothing) for label, settings in self.variants.items()}
        since = self.atlas.comparable_since
        verdict = summarise(estimates, self.series, self.own.serial_interval, since)
        return Results(estimates, verdict, signal_levels(self.series, since), others, variants), solves
