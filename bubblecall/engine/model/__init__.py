"""What a run is asked and what it answers, as plain data.

`parameters` and `request` go in. `progress` is told on the way, and `errors` explain a refusal. The variant `table`,
its `placement` on a reference and the `report` come out, and are stored in versioned formats. `genotype_order`
says which genotype a row of likelihoods stands for. No numba.
"""
