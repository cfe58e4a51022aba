"""Metrics, their intervals, and the criteria that judge them."""
