from pathlib import Path

import pytest

from symdemog.readers.models import read_model


@pytest.fixture(scope="session")
def example():
    """The model of a file in docs/examples."""
    return lambda name: read_model(str(Path(__file__).resolve().parents[2] / "docs" / "examples" / f"{name}.demog"))
