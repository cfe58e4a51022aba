"""Inflow records, bootstrap traces and scenario trees. Private: import from `drawdown`."""
