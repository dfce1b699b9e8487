"""Ranks and genotypes from read counts."""
