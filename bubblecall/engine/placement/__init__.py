"""Placing the sites of a finished variant table on a reference genome."""
