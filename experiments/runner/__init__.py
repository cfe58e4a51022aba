"""Cuts a study into blocks, runs them anywhere, and keeps them safely."""
