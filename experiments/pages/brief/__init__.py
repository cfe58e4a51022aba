"""brief.html: two printed pages for a board, in words that it explains."""
