from contextlib import ExitStack

import pytest
from namespaces import Namespace, Slurm


@pytest.fixture(scope="module")
def slurm():
    with ExitStack() as stack:
        yield Slurm(stack)


@pytest.fixture
def two_namespaces():
    with ExitStack() as stack:
        yield Namespace(stack), Namespace(stack)
