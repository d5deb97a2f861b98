"""What `rulebook check` prints for each file in bad/ stands in the .txt file beside it. Those in good/ are clean.

After a deliberate change, set RULEBOOK_TRANSCRIPTS=write, run this, and read the difference.
"""

import json
import os
from pathlib import Path

import pytest

HERE = Path(__file__).parent


@pytest.mark.parametrize("path", sorted(HERE.glob("*/*.rules")), ids=lambda path: f"{path.parent.name}/{path.stem}")
def test_check_prints_the_transcript(path, cli, monkeypatch):
    monkeypatch.chdir(path.parent)
    done = cli("check", path.name)
    if path.parent.name == "good":
        assert (done.status, done.out) == (0, f"{path.name}: ok\n")
        return
    if os.environ.get("RULEBOOK_TRANSCRIPTS") == "write":
        path.with_suffix(".txt").write_text(done.out, encoding="utf-8")
    assert (done.status, done.out) == (1, path.with_suffix(".txt").read_text(encoding="utf-8"))


def test_json_gives_the_place_of_each_error(cli, monkeypatch):
    monkeypatch.chdir(HERE / "bad")
    [report] = json.loads(cli("check", "units.rules", "--json").out)
    assert not report["ok"]
    assert report["diagnostics"][0] == {
        "severity": "error",
        "code": "R203",
        "message": "cannot compare money with a period",
        "file": "units.rules",
        "line": 6,
        "column": 26,
        "section": "Eligibility",
        "hint": "write an amount, such as USD 500m",
    }
