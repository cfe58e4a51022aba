"""The stochastic program and its solvers. Private: import from `drawdown`."""
