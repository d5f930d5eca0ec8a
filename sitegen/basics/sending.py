"""What an object needs in order to be sent to a worker."""


class Sendable:
    """For a class with a `cached_property` whose objects go into jobs.

    A pool pickles its jobs in a thread of its own, while the build goes on using their inputs. A property that is
    first read just then would add to the very dictionary that is being pickled, so a copy is pickled instead.
    """

    def __getstate__(self) -> dict[str, object]:
        return vars(self).copy()
