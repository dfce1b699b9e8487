"""Database models, migrations and files on disk."""

from bubblecall.store.database import Store

__all__ = ["Store"]
