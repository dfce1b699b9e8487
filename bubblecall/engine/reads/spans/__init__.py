"""Inflating a gzip file a span at a time, so that several threads can share the work."""
