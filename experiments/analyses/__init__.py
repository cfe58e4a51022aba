"""Questions asked of a study, each answered with tables."""
