"""Judging calls, the same way whichever program made them."""
