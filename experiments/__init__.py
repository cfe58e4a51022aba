"""Studies, runs, metrics and reports. Private: import from `drawdown`."""
