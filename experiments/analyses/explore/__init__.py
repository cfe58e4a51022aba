"""`drawdown explore`: what the live page shows of any setting of a study's levers."""
