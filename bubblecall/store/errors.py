"""The store's one refusal."""


class StoreError(Exception):
    """The database, the data folder or a backup cannot be used, for a reason that the operator can mend."""
