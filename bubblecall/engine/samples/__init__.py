"""Which files make which sample.

File names, a file of files or a sample sheet go in, and a list of samples comes out. `checks` refuses what is plainly
wrong before any work, and compares the samples' files once they are read. No numba.
"""
