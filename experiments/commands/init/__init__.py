"""`drawdown init`: a study to edit, from a file of flows."""
