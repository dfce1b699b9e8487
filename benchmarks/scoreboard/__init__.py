"""Every set beside the floor that the default method must keep, and beside its rivals."""
