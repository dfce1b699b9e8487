"""Which calls do two runs share?

Two result folders go in. Variants are matched by the bases beside them, so the methods and strands may differ.
"""
