"""A market small enough to work out by hand. Its bonds pay no coupon, so a weight is amount times price."""

import csv
import json

HEAD = """language 1
index T "Test Index" { currency USD }
schedule monthly { select on 3rd last weekday rebalance on last weekday }
"""
# id, issuer, country, amount in millions
BONDS = [("A", "Alpha", "BR", 500), ("B", "Beta", "BR", 300), ("C", "Gamma", "MX", 150), ("D", "Delta", "CL", 50)]
# January's review selects on the 29th and rebalances on the 31st; February's, on the 27th and 29th.
FLAT = {"2024-01-02": {}, "2024-03-15": {}}


def table(path, header, rows):
    with path.open("w", newline="", encoding="utf-8") as file:
        csv.writer(file).writerows([header.split(","), *rows])
    return path


def rules(folder, body, name="index.rules", head=HEAD):
    (folder / name).write_text(head + body, encoding="utf-8")
    return folder / name


def market(folder, bonds=BONDS, prices=FLAT, lives=None, **others):
    """`prices` gives, by day, those that are not 100. `lives` gives a bond's issue date and maturity."""
    data = folder / "market"
    data.mkdir()
    rows = [
        (
            id_,
            f"{issuer} bond",
            issuer,
            country,
            "USD",
            0,
            *(lives or {}).get(id_, ("2020-01-01", "2030-01-01")),
            m * 1e6,
        )
        for id_, issuer, country, m in bonds
    ]
    table(data / "bonds.csv", "id,name,issuer,country,currency,coupon,issue_date,maturity,amount", rows)
    quotes = [(day, bond[0], given.get(bond[0], 100)) for day, given in prices.items() for bond in bonds]
    table(data / "prices.csv", "date,id,price", quotes)
    for name, (header, *rows) in others.items():
        table(data / f"{name}.csv", header, rows)
    return data


def words(text):
    return " ".join(text.split())


def as_json(cli, *arguments):
    return json.loads(cli(*arguments, "--json").out)
