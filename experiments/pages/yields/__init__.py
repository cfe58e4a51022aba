"""The page and the terminal's wording of the yields."""
