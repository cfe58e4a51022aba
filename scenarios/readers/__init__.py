"""Readers that turn the files hydrologists have into dated series."""
