"""Files made on demand.

A format's name and a query go in, and the selected variants come out as chunks of bytes.
"""
