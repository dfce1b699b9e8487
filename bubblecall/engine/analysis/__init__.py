"""Questions asked of a finished run. NumPy only, since the web process imports it."""
