"""Whether the log may be public. `notices.Private` then keeps the cells of a user's file out of it."""

import os


def is_unattended() -> bool:
    """Whether this is a workflow."""
    return any(os.environ.get(name, "").lower() not in ("", "0", "false") for name in ("GITHUB_ACTIONS", "CI"))
