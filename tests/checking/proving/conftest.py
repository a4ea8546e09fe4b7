import pytest

import symdemog.models  # noqa: F401  (registers the built-in models)
from symdemog.checking.proving import WORK
from symdemog.checking.proving.cases import Case
from symdemog.checking.proving.effort import Effort, Exhausted, Stuck
from symdemog.language.document import read


@pytest.fixture
def proof():
    """Like `prove`, on lines joined by semicolons, but a fault in a pass is raised and not taken for "no proof"."""

    def run(text):
        (claim,) = read(text.replace("; ", "\n")).claims
        try:
            return Case(claim, Effort(WORK), claim.scope.assumptions).prove()
        except (Stuck, Exhausted):
            return None

    return run
