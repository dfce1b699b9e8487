"""A backup is a folder, the same for both kinds of database.

    backup.sqlite3     every row, at the revision that the database had, and the list of the data folder's files
    contents/SHA256    the bytes of those files, each once

Contents are added before the list that names them is renamed into place, and removed after. So a backup that is cut
short leaves the last one whole.
"""
