"""Reference-free calling of SNPs and small indels."""

__version__ = "0.1.0"
