"""`drawdown explore`: a small server for the live page, on this machine alone."""
