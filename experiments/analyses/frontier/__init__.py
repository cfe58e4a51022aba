"""`drawdown frontier`: one setting swept, and the trade-offs that it brings."""
