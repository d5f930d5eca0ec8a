"""Tables with a `group` column. Any function from a task to a table gets its groups through `by_group`."""

from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd

from sitegen.api.tables import Task
from sitegen.basics.notices import collecting, notify
from sitegen.model.bands import disjoint
from sitegen.model.forecast.paths import SHARE_WEEKS
from sitegen.model.group_estimation import prepared
from sitegen.model.groups import ALL
from sitegen.model.preparation import Preparation
from sitegen.pipeline.grouping import group_estimates, group_jobs
from sitegen.pipeline.workers import run
from sitegen.records import table

Columns = Mapping[str, table.Column]  # of one length, with `territory` first
Made = tuple[dict[str, table.Column], dict[str, Any]]  # a table, and what its `attrs` say


def by_group(make: Callable[[Task], Made], task: Task) -> Made:
    """The table of the task and, if it has groups, that of each group, taken as an atlas of its own."""
    columns, facts = make(task)
    tables = {ALL: columns}
    for label, own in _tasks(task):
        with collecting() as notices:
            tables[label], facts.setdefault("groups", {})[label] = make(own)
        notify(*(notice.about(f"the group {label!r}") for notice in notices))
    return stacked(tables, task), facts


def with_groups_adding_up(paths: dict[str, table.Column], task: Task) -> dict[str, table.Column]:
    """Scales the groups' paths of counts, so that they hold their recent share of their territory's path."""
    groups, whole = task.dataset.groups, task.dataset.series
    if not groups or not whole.kind.is_count:
        return paths
    rows, weeks = pd.DataFrame(paths), SHARE_WEEKS * 7 // whole.step
    territory, group = (
        pd.Index(task.dataset.ids).get_indexer(rows["territory"]),
        pd.Index(groups.labels).get_indexer(rows["group"]),
    )
    adding = (group >= 0) & np.array(disjoint(groups.labels))[group]
    drawn = np.zeros_like(groups.present)
    drawn[territory[adding], group[adding]] = True
    held = np.where(drawn[..., None], groups.by_territory(groups.series.imputed)[..., -weeks:], 0).sum(axis=1)
    both = np.isfinite(held + whole.imputed[:, -weeks:])
    held, cases = (np.sum(each, axis=1, where=both) for each in (held, whole.imputed[:, -weeks:]))
    share = np.divide(held, cases, out=np.ones_like(held), where=held * cases > 0)
    keys = [rows[name] for name in ("territory", "path", "horizon")]
    own, added = (
        rows["value"].where(which).groupby(keys).transform("sum", min_count=1) for which in (group < 0, adding)
    )
    factor = (share[territory] * own / added.where(added > 0)).where(group >= 0).fillna(1)
    return paths | {"value": (rows["value"] * factor).to_numpy()}


def with_group_estimates(columns: Columns, task: Task) -> dict[str, table.Column]:
    """The estimates table from the territories' `columns`, by territory and date. Groups are estimated jointly."""
    dataset = task.dataset
    jobs = group_jobs(dataset.groups, Preparation(dataset.series), task.settings, task.atlas.comparable_since)
    tables = {ALL: flat(dataset.ids, dataset.dates, columns)}
    if found := group_estimates(map(run, jobs)):
        for at, label in enumerate(found.labels):
            rows = found.group == at
            ids = [dataset.ids[row] for row in found.territory[rows]]
            tables[label] = flat(ids, dataset.dates, {name: found.columns[name][rows] for name in columns})
    return stacked(tables, task)


def flat(ids: Sequence[str], dates: table.Column, grids: Columns) -> Columns:
    keys = {"territory": np.repeat(np.array(ids, dtype=object), len(dates)), "date": np.tile(dates, len(ids))}
    return keys | {name: grid.ravel() for name, grid in grids.items()}


def _tasks(task: Task) -> Iterator[tuple[str, Task]]:
    if not (dataset := task.dataset).groups:
        return
    groups, settings = prepared(dataset.groups, Preparation(dataset.series), task.settings)
    for at, label in enumerate(groups.labels):
        if len(rows := np.flatnonzero(groups.present[:, at])):
            ids = [dataset.ids[row] for row in rows]
            own = replace(
                dataset,
                ids=ids,
                names=[dataset.names[row] for row in rows],
                series=replace(groups.series.rows(rows * len(groups.labels) + at), library=dataset.series.library),
                population=np.full(len(rows), np.nan),
                totals=dataset.totals.intersection(ids),
                groups=None,
            )
            yield label, replace(task, dataset=own, settings=settings)


def stacked(tables: Mapping[str, Columns], task: Task) -> dict[str, table.Column]:
    """Each territory has its own rows first, and then those of its groups."""
    if not (task.atlas.counts and task.atlas.counts.group):
        return dict(tables[ALL])
    columns = {name: np.concatenate([each[name] for each in tables.values()]) for name in tables[ALL]}
    labels = np.repeat(np.array(list(tables), dtype=object), [len(each["territory"]) for each in tables.values()])
    order = pd.Index(task.dataset.ids).get_indexer(pd.Index(columns["territory"])).argsort(kind="stable")
    columns = {"territory": columns["territory"], "group": labels} | columns
    return {name: values[order] for name, values in columns.items()}
