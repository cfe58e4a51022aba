"""The page and the terminal's wording of a sweep."""
