"""The reservoir system and its monthly simulator. Private: import from `drawdown`."""
