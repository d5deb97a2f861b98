"""One scale for all agencies: notch 0 is default and 21 is AAA, so a better rating is a greater number."""

LETTERS = (
    "D", "C", "CC", "CCC-", "CCC", "CCC+", "B-", "B", "B+", "BB-", "BB", "BB+",
    "BBB-", "BBB", "BBB+", "A-", "A", "A+", "AA-", "AA", "AA+", "AAA",
)  # fmt: skip
MOODYS = (
    "D", "C", "Ca", "Caa3", "Caa2", "Caa1", "B3", "B2", "B1", "Ba3", "Ba2", "Ba1",
    "Baa3", "Baa2", "Baa1", "A3", "A2", "A1", "Aa3", "Aa2", "Aa1", "Aaa",
)  # fmt: skip
NOTCHES = {name: notch for scale in (LETTERS, MOODYS) for notch, name in enumerate(scale)} | {"SD": 0, "RD": 0}
