"""The built-in policies, one a file. Private: import from `drawdown`."""
