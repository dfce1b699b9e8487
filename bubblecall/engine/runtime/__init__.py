"""What every stage runs on.

A `run` holds the request, and gives stages their `threads`, their share of the `memory` bound, a `monitor` of progress,
and `scratch` space. Data that outgrows memory is spilled there by partition, and those files are the `checkpoints`.
"""
