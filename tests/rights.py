"""Random water rights, to lay over one of `tests.networks.random_basin`."""

import copy

from tests.networks import random_basin

RANKS = [0.5, 1, 1.5, 2, 2.5, 55, 110]


def with_rights(rng, data, run_of_river=True, accounts=True, balanced=True, lookups=True):
    """A copy with rights of each kind that is asked for. `lookups` also brings stages. None goes by
    inflow, which needs a record."""
    data = copy.deepcopy(data)
    lakes = [lake["name"] for lake in data["reservoirs"]]
    places = lakes + [junction["name"] for junction in data["junctions"]]
    capacity = {lake["name"]: lake["capacity"] for lake in data["reservoirs"]}
    names = [f"A{n}" for n in range(int(rng.integers(1, 4)) * accounts)]

    def pick(options):
        return options[int(rng.integers(len(options)))]

    def some(options, least=1):
        count = int(rng.integers(least, len(options) + 1))
        return [options[n] for n in sorted(rng.permutation(len(options))[:count])]

    def sometimes(chance, **keys):
        return keys if rng.random() < chance else {}

    def lookup(most):
        count, by = int(rng.integers(2, 5)), {"by": "storage", "of": some(lakes)}
        span = sum(capacity[name] for name in by["of"])
        if names and rng.random() < 0.3:
            by, span = {"by": "balance", "of": pick(names)}, 80
        at, value = sorted(rng.uniform(0, span, count).tolist()), rng.uniform(0, most, count)
        return by | {"at": at, "value": value.tolist()} | sometimes(0.3, stepped=True)

    def account(name):
        keys = {"name": name} | sometimes(0.4, initial=rng.uniform(0, 80))
        keys |= sometimes(0.4, most=rng.uniform(20, 150))
        gains = {"inflow_share": {"of": pick(places), "share": rng.uniform(0.1, 0.8)}}
        if rng.random() < 0.25:
            return keys | gains
        keys["allocation"] = lookup(150) if lookups and rng.random() < 0.3 else rng.uniform(5, 150)
        keys |= sometimes(0.5, months=some([1, 3, 7, 10])) | sometimes(0.3, **gains)
        return keys | sometimes(0.5, carryover=pick([0.3, 0.8, 1.0]))

    if balanced and len(lakes) > 1:
        sources = [{"at": at} | sometimes(0.5, most=rng.uniform(2, 20)) for at in some(lakes, 2)]
        city = {"name": "City", "priority": pick([1, 2, 4, 70]), "monthly": rng.uniform(5, 50)}
        data["demands"].append(city | {"draw": "balanced", "sources": sources, "penalty": 100})
    for claim in [data["firm"], data["interruptible"], *data["demands"], *data["transfers"]]:
        if "from" not in claim:
            claim |= sometimes(0.2, most=rng.uniform(5, 30))
        if run_of_river and "sources" in claim and "draw" not in claim:
            # Run-of-river sources must come before the others in the basin.
            inside = [source for source in claim["sources"] if "at" in source]
            for source in inside[: int(rng.integers(len(inside) + 1))]:
                source["run_of_river"] = True
        elif run_of_river:
            claim |= sometimes(0.15 if "draw" in claim else 0.4, run_of_river=True)
        for each in [claim, *claim.get("sources", [])] if names else []:
            each |= sometimes(0.35 * ("instream" not in claim), account=pick(names))
            if "account" in claim:
                break  # its sources have it too
    for lake in data["reservoirs"]:
        lake |= sometimes(0.4 * run_of_river, priority=pick(RANKS))
    if names:
        data["accounts"] = [account(name) for name in names]
    if lookups:
        for demand in data["demands"]:
            demand |= sometimes(0.3, monthly=lookup(35))
        for pump in data["transfers"]:
            pump |= sometimes(0.3, most=lookup(15))
        low = {"name": "Low", "when": [{"storage_below": 0.6 * sum(capacity.values())}]}
        low |= sometimes(0.5, season=[4, 5, 6, 7, 8, 9]) | sometimes(0.5, lasts=3)
        stages = [low | {"cut": {"D0": lookup(0.8)}}]
        if names:
            when = [{"of": pick(names), "balance_below": rng.uniform(5, 40)}]
            stages.append({"name": "Spent", "when": when, "cut": {"firm": 0.2}})
        data["stages"] = data.get("stages", []) + stages
    return data


def random_rights(rng, tables=False, **kinds):
    return with_rights(rng, random_basin(rng, tables=tables), **kinds)
