from pathlib import Path

import pytest


@pytest.fixture
def project():
    return Path(__file__).parents[3]


@pytest.fixture
def server(latticegate, project):
    """The consultancy, where Mary works for bank A and oil company B. Bank C competes with A."""
    server = latticegate(project / "examples/consultancy.json")
    server.assign("Mary", "A")
    server.assign("Mary", "B")
    return server


@pytest.fixture
def wall(server):
    return server.client()
