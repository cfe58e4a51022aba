"""`drawdown yield`: how much the lakes can supply, on the record and at a reliability."""
