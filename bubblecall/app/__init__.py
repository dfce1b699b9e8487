"""The ways in: pages, REST API and command line."""
