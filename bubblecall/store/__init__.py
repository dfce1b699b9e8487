"""Database models, migrations and files on disk."""
