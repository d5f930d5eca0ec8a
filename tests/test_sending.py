import io
import pickle
from dataclasses import replace
from functools import cached_property

import pytest

from sitegen.basics.sending import Sendable
from sitegen.pipeline.workers import Workers
from sitegen.publish.theme import Theme


def test_an_object_survives_a_property_that_is_first_read_while_it_is_pickled():
    class Interrupting:
        """Does what the main thread may do whenever pickling runs Python code."""

        def __reduce__(self):
            return str, (f"rank {theme.rank}",)

    theme = Theme(Interrupting(), "", None)
    assert pickle.loads(pickle.dumps(theme)) == replace(theme, title="rank 0")


@pytest.mark.slow
def test_all_that_a_build_sends_with_cached_properties_is_sendable(project, monkeypatch):
    sent, start = set(), Workers.start

    class Noting(pickle.Pickler):
        def reducer_override(self, value):
            sent.add(type(value))
            return NotImplemented

    def noting(self, jobs, label):
        Noting(io.BytesIO()).dump(jobs := list(jobs))
        return start(self, jobs, label)

    monkeypatch.setattr(Workers, "start", noting)
    project.configure(more='[[atlas]]\nid = "demo"')
    project.build()
    caching = {kind for kind in sent if any(isinstance(getattr(kind, name, 0), cached_property) for name in dir(kind))}
    assert Theme in caching
    assert {kind for kind in caching if not issubclass(kind, Sendable)} == set()
