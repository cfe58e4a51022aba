"""The page and the terminal's wording of an outlook."""
