"""What a run shows, as plain values. Pages only word them."""
