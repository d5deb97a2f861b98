"""The guides' procedures in plain loops over lists, sharing no code with the package."""

from collections import defaultdict

NEAR = 1e-12


def grouped(bonds, key):
    groups = defaultdict(list)
    for bond in bonds:
        groups[key[bond]].append(bond)
    return list(groups.values())


def held(weights, bonds):
    return sum(weights[bond] for bond in bonds)


def give(weights, bonds, amount):
    factor = 1 + amount / held(weights, bonds)
    for bond in bonds:
        weights[bond] *= factor


def trim(weights, groups, ceiling, near=NEAR):
    excess = 0.0
    for group in groups:
        if (over := held(weights, group) - ceiling) > near / 100:
            give(weights, group, -over)
            excess += over
    return excess


def portions(weights, groups, amount):
    total = sum(held(weights, group) for group in groups)
    return [(group, amount * held(weights, group) / total) for group in groups]


def mvis(weights, issuer, country, bucket, corporate, issuer_cap=0.03, country_cap=0.1, bucket_cap=0.5):
    """MVIS Emerging Markets Aggregate. Gives the weights and the passes taken, or None if it fails."""
    w = list(weights)
    bonds = range(len(w))
    issuers = grouped([bond for bond in bonds if corporate[bond]], issuer)
    sovereigns = [bond for bond in bonds if not corporate[bond]]
    buckets = grouped(bonds, bucket)
    countries = [grouped(members, country) for members in buckets]

    def country_ceiling(members, parts):
        return max(country_cap, 1 / len(parts)) * held(w, members)

    def give_to_country(members, amount):
        give(w, [bond for bond in members if bond not in full_issuers] or members, amount)

    for passes in range(1, 2001):
        while excess := trim(w, issuers, issuer_cap):
            takers = [bond for group in issuers if held(w, group) < issuer_cap - NEAR for bond in group]
            takers = takers if takers and passes <= 100 else sovereigns
            if not takers:
                return None
            give(w, takers, excess)
        full_issuers = {bond for group in issuers if held(w, group) >= issuer_cap - NEAR for bond in group}

        full_countries = set()
        for members, parts in zip(buckets, countries, strict=True):
            ceiling = country_ceiling(members, parts)
            near = NEAR * held(w, members)
            while excess := trim(w, parts, ceiling, near):
                for part, amount in portions(w, [part for part in parts if held(w, part) < ceiling - near], excess):
                    give_to_country(part, amount)
            full_countries |= {part[0] for part in parts if held(w, part) >= ceiling - near}

        while excess := trim(w, buckets, bucket_cap):
            takers = [members for members in buckets if held(w, members) < bucket_cap - NEAR]
            if not takers and excess > 1e-10:
                return None
            for members, amount in portions(w, takers, excess):
                parts = grouped(members, country)
                for part, gain in portions(w, [p for p in parts if p[0] not in full_countries] or parts, amount):
                    give_to_country(part, gain)

        if all(held(w, group) <= issuer_cap + NEAR for group in issuers) and all(
            held(w, part) <= country_ceiling(members, parts) + NEAR * held(w, members)
            for members, parts in zip(buckets, countries, strict=True)
            for part in parts
        ):
            return w, passes
    return None


def spill(w, names, ceiling):
    """Cap among these names until nothing moves; gives what they cannot hold."""
    while excess := trim(w, [[name] for name in names], ceiling):
        takers = [name for name in names if w[name] < ceiling - NEAR]
        if not takers:
            return excess
        give(w, takers, excess)
    return 0.0


def draw(w, donors, amount, least):
    """Take pro rata, none below `least`, the smallest donors running dry first; gives what is still owed."""
    donors = sorted((name for name in donors if w[name] > least), key=w.__getitem__)
    while donors:
        if w[donors[0]] * (1 - amount / held(w, donors)) >= least:
            give(w, donors, -amount)
            return 0.0
        amount -= w[donors[0]] - least
        w[donors.pop(0)] = least
    return amount


def lift(w, families, least, ceiling):
    names = range(len(w))
    capped = [name for name in names if w[name] >= ceiling - NEAR]
    owed = 0.0
    for family in families:
        need = sum(max(least - w[name], 0) for name in family)
        for name in family:
            w[name] = max(w[name], least)
        owed += draw(w, [name for name in family if name not in capped], need, least)
    owed = draw(w, [name for name in names if name not in capped], owed, least)
    draw(w, capped, owed, least)


def emted_regions(weights):
    w = list(weights)
    spill(w, range(len(w)), 0.4)
    lift(w, [range(len(w))], 0.1, 0.4)
    return w


def emted_countries(weights, region):
    w = list(weights)
    names = range(len(w))
    regions = grouped(names, region)
    while (pool := sum(spill(w, family, 0.1) for family in regions)) > NEAR:
        short = {name: 0.025 - w[name] for name in names if w[name] < 0.025}
        wanted = sum(short.values())
        for name, gap in short.items():
            w[name] += gap * min(1, pool / wanted)
        takers = [name for name in names if w[name] < 0.1 - NEAR]
        if pool > wanted and takers:
            give(w, takers, pool - wanted)
    lift(w, regions, 0.025, 0.1)
    return w


def single_cap(weights, ceiling):
    """Closed form: the k largest sit on the cap and the rest share what is left, for the least k that works."""
    ranked = sorted(weights, reverse=True)
    for k, largest in enumerate(ranked):
        factor = (1 - k * ceiling) / sum(ranked[k:])
        if largest * factor <= ceiling + NEAR:
            return [min(ceiling, weight * factor) for weight in weights]
    return None
