"""Inflating one gzip file on several threads, a span of it each."""
