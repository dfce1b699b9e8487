"""Plots as SVG text, which stands alone as a file and can be put in a page as it is."""
