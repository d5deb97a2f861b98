import pytest

_HEAD = """language 1
index T "Test" {}
schedule monthly { select on 3rd last weekday rebalance on last weekday }
"""


@pytest.fixture
def rules_file(tmp_path):
    """Writes statements under a minimal index and schedule, which take three lines."""

    def write(statements):
        path = tmp_path / "test.rules"
        path.write_text(_HEAD + statements, encoding="utf-8")
        return path

    return write
