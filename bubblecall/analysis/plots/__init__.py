"""The answers, drawn.

The other folders' records go in. SVG text comes out, which stands alone as a file and can be put in a page as it is.
"""
