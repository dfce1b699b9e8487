"""Questions asked of a finished run's table, each in a folder of its own.

A result folder and a query go in. Records for pages and the API, plots and files come out. They work through the
mapped table in blocks, with NumPy alone, since the web process imports them.
"""
