"""Gives an atlas's groups what its territories got: a sum, and suppression."""

from dataclasses import replace

import numpy as np

from sitegen.basics.notices import Notice, notify
from sitegen.model.bands import disjoint
from sitegen.model.group_suppression import suppressed_groups
from sitegen.model.groups import Groups, with_sum
from sitegen.model.series import Series
from sitegen.records.notices import Listed


def completed_groups(groups: Groups, exact: Series, shown: Series) -> Groups:
    """`exact` has the territories with any sum, and `shown` has them as they are published."""
    size, series = len(groups.labels), groups.series
    if added := len(exact.counts) - len(groups.present):
        series = series.on_rows(np.append(np.arange(len(series.counts)), [-1] * size * added))
    if series.imported is not None:
        series = replace(series, imported=np.nan_to_num(series.imported))
    groups = with_sum(replace(groups, series=replace(series, ids=tuple(np.repeat(exact.ids, size).tolist()))), exact)
    if shown.suppressed_below and not (apart := np.array(disjoint(groups.labels))).all():
        template = "left out the bands {bands!r}: they overlap others, and so could reveal a suppressed count"
        notify(Notice("overlapping-groups", template, bands=Listed(np.compress(~apart, groups.labels).tolist())))
        groups = groups.only(apart)
    return suppressed_groups(groups, exact, shown)
