"""What kernels are made of. Nothing here knows of reads, samples or variants.

`jit` owns numba's options and cache. `bases`, `packed` and `wide` are the encodings of sequence, and `lanes` and
`intrinsics` the processor's vector and bit operations. `arrays`, `bases` and `npy` need no numba.
"""
