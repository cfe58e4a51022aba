"""Measurements behind the docs. They reach inside the product, and are not installed with it."""
