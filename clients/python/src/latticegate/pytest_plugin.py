"""The fixture `latticegate`. Pytest finds it once this package is installed."""

import os
from collections.abc import Callable, Iterator
from contextlib import ExitStack

import pytest

from .testing import Server


@pytest.fixture
def latticegate() -> Iterator[Callable[[str | os.PathLike[str]], Server]]:
    """Starts the real service on a policy file: `server = latticegate("policy.toml")`."""
    with ExitStack() as servers:
        yield lambda policy: servers.enter_context(Server(policy))
