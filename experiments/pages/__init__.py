"""Pages: their one look, and the report and the brief of a finished run."""
