"""From a lane to a library for each of its inline barcodes.

`splitting` reads the lane once. Its head shows the `sites` that follow the barcodes; `matching` finds each read's
barcode, `sorting` cuts it off and groups a block's molecules, and the `shelf` keeps the groups in one scratch file.
From there, each barcode's `library` is prepared and stored just as if it had come in files of its own. The `unknown`
barcodes are counted on the way, and `reporting` and `advice` tell the `outcome`.
"""
