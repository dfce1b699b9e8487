"""From a gzip file to its text, on several threads.

The file is cut into *spans* at deflate blocks. Threads inflate them before the text that they refer back to is known,
and `source` fills that in and hands the text on in order.
"""
