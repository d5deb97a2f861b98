from pathlib import Path

import pytest

SHARED = Path(__file__).resolve().parents[2] / "shared"


@pytest.fixture(scope="session")
def shared():
    """The guides, real data and conformance market, which are not part of this repository."""
    if not SHARED.is_dir():
        pytest.skip("../shared is absent")
    return SHARED
