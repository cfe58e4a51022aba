"""The live page: its controls, its tables and its charts, as data for the browser."""
