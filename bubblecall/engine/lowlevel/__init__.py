"""Machine operations and bit-level types that kernels are made of."""
