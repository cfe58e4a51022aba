"""The paper's own form of the program, written apart from the product's: a copy of every variable
for each scenario, tied by eq. (11), with every limit hard."""

import numpy as np
from scipy.optimize import linprog
from scipy.sparse import dok_array


def solve_split(system, tree, start):
    """The first contract and the objective; None if there is no solution."""
    paths, lakes = [tree.path(leaf) for leaf in tree.leaves], range(system.lakes)
    gain, bounds, equal, at_least, constant = {}, {}, [], [], 0.0

    def variable(*key, worth=0.0, low=0.0, high=None):
        bounds[key] = (low, high)
        gain[key] = worth
        return key

    final = [{} for _ in lakes]
    first_seen = {}
    penalties = [each.penalty.values[0] for each in system.demands]
    for s, path in enumerate(paths):
        p = tree.probability[path[-1]]
        before = [variable("S0", s, i, low=start[i], high=start[i]) for i in lakes]
        for y, node in enumerate(path):
            contract = variable("X", s, y, worth=p * system.price)
            if y:
                at_least.append(({contract: 1, ("X", s, y - 1): -system.stability}, 0))  # (10)
            known = [(("X", tree.parent[node]), contract)]
            for m in range(12):
                held = [variable("S", s, y, m, i, high=system.capacity[i]) for i in lakes]
                let = [variable("R", s, y, m, i) for i in lakes]
                firm = variable("DF", s, y, m, worth=-p * penalties[0])
                other = variable("DI", s, y, m, worth=-p * penalties[1])
                known += [((node, key[0], *key[3:]), key) for key in (*held, *let, firm, other)]
                for i in lakes:
                    half = system.loss_rate[m, i] / 2
                    row = {held[i]: 1 + half, before[i]: half - 1, let[i]: 1}
                    row |= {let[j]: -1 for j in lakes if system.below[j] == i}
                    equal.append((row, tree.inflow[node, m, i] - system.loss_fixed[m, i]))  # (2)
                    weight = p * system.recreation_weight  # (4)
                    gain[held[i]] += weight * system.recreation_slope[m, i] / 2
                    gain[before[i]] += weight * system.recreation_slope[m, i] / 2
                    constant += weight * system.recreation_intercept[m, i]
                    if (j := system.below[i]) >= 0:  # (8)
                        fills = {held[i]: 1 / system.capacity[i]}
                        at_least.append((fills | {held[j]: -system.equity / system.capacity[j]}, 0))
                demand, out = system.firm_demand * system.firm_pattern[m], let[system.outlet]
                at_least.append(({out: 1, firm: 1}, demand))  # (3)
                sold = {contract: -system.interruptible_pattern[m]}
                at_least.append(({out: 1, firm: 1, other: 1} | sold, demand))
                at_least.append((dict.fromkeys(held, 1), system.reserve))  # (7)
                before = held
            for history, key in known:  # (11)
                if first_seen.setdefault(history, key) != key:
                    equal.append(({key: 1, first_seen[history]: -1}, 0))
        for i in lakes:
            final[i][before[i]] = p
    at_least += zip(final, system.final_target, strict=True)  # (9)

    column = {key: index for index, key in enumerate(gain)}

    def matrix(rows, sign):
        entries = dok_array((len(rows), len(column)))
        for index, (row, _) in enumerate(rows):
            for key, value in row.items():
                entries[index, column[key]] = sign * value
        return entries, [sign * side for _, side in rows]

    costs = -np.array(list(gain.values()))
    found = linprog(costs, *matrix(at_least, -1), *matrix(equal, 1), list(bounds.values()))
    return (found.x[column["X", 0, 0]], constant - found.fun) if found.success else None
