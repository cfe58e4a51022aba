"""The figures of Watkins et al. (2000). Volumes are in thousand AF, as printed there."""

from math import nan

CITATION = (
    "Watkins, McKinney, Lasdon, Nielsen and Martin (2000), “A scenario-based stochastic "
    "programming model for water supplies from the Highland Lakes”, International Transactions in "
    "Operational Research 7, 211–230"
)
ANNUAL_FLOWS = {"least": 16.203, "median": 622.268, "greatest": 3276.807}
FIRST_CONTRACTS = {"A": 614.0, "B": 105.0, "C": 0.0}
TABLE_5 = {  # lag-1 correlation; the mean and the standard deviation of eq. (16)
    "historical": (0.173, 2598, nan),
    "random": (0.024, 2229, 1024),
    "nnb": (0.121, 2827, 1228),
}
TABLE_6 = {  # mean and standard deviation of the first contract; and of the objective, thousands
    "original": (613.8, nan, 17_559, nan),
    "quantile": (581.1, 91.1, 19_128, 1084),
    "nnb": (555.3, 180.7, 18_063, 1275),
}
TABLE_7 = {  # by weight and scenarios: first contract; recreation a year and revenue, millions
    (0.2, 30): (240, 55.9, 12.1),
    (0.2, 15): (271, 56.0, 14.0),
    (0.2, 5): (377, 56.6, 15.3),
    (0.4, 30): (189, 58.3, 8.9),
    (0.4, 15): (191, 58.3, 11.1),
    (0.4, 5): (301, 58.6, 12.8),
}
