"""Reads mapped to bubble paths."""
