import numpy as np


class Steady:
    def __init__(self, volume):
        self.volume = volume

    def contract(self, state):
        return self.volume


class UsesEverything:
    """Its contracts depend on all that FitData and State offer."""

    def __init__(self, share):
        self.share = share

    def fit(self, data):
        main = data.reservoirs.index("Main")
        self.usual = data.inflows.sum(axis=(1, 2)).mean()
        self.base = (
            data.inflows[0, 0, main]
            + data.first_year % 10
            + data.capacity[main] / data.firm_demand
            + data.rng.random()
            + abs(data.score(Steady(20), traces=5)) / 1000
        )

    def contract(self, state):
        north = state.reservoirs.index("North")
        wetness = np.where(np.isnan(state.last_inflow), 1, state.last_inflow / self.usual)
        return (
            self.base
            + self.share * wetness * np.maximum(state.total_storage - state.firm_demand, 0)
            + 5 * state.storage[:, north] / state.capacity[north]
            + 0.2 * state.last_contract
            + 0.1 * state.past_inflow[:, -2:, north].sum(axis=1)
            + state.year
            + state.month / 4
        )
