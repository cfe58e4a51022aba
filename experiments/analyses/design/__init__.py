"""`drawdown design`: search a study's levers for the best plan that passes."""
