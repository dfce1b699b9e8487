"""From a request to published results.

`stages` runs the stages in order, all at once or one of the `parts` at a time. Each leaves checkpoints, from which a
later attempt resumes. `genotyping` stores a method's table, and `reporting` sums the run up. Before the first run,
`compiling` has the `warmup` job compile the kernels.
"""
