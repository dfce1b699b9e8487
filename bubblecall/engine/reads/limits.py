"""Limits on input, each well above real use. docs/input.md lists them."""

MAX_SAMPLES = 5_000
MAX_FILES = 20_000  # those of a lane count once
MAX_LISTED_FILES = 200_000  # where they count for each barcode
MAX_NAME_CHARACTERS = 255  # of a sample or a group

MAX_NAME_LINE_BYTES = 1_000_000
MAX_FASTQ_BASES = 20_000_000  # a read's bases are held until its qualities come; FASTA is never held
MAX_BAM_RECORD_BYTES = 128 << 20
MAX_ALIGNMENT_HEADER_BYTES = 64 << 20  # in which read groups are looked for
MAX_SAMPLES_IN_A_FILE = 1_000

MAX_ARCHIVE_MEMBERS = 100_000  # also the files of a folder
MAX_MEMBER_NAME_CHARACTERS = 1_000

MAX_EXPANSION = 250  # bytes of text per byte of a compressed file...
FREE_EXPANSION_BYTES = 256 << 20  # ...once there is more text than this
MAX_COMPRESSION_LAYERS = 3
MAX_WINDOW_BITS = 28  # the history that xz or zstd may keep in memory: 256 MiB

MAX_SHEET_BYTES = 8 << 20  # also of a file of files
MAX_UNPACKED_SHEET_BYTES = 16 << 20
MAX_SHEET_ROWS = 50_000
MAX_WORKBOOK_ELEMENTS = 400_000  # of XML; a cell takes two to four
MAX_SHEET_COLUMNS = 200  # of a workbook; later ones are not read
MAX_LIST_DEPTH = 16  # of files of files within each other
