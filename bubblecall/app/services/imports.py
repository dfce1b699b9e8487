"""Asking for files from the server's import folders. Workers copy them."""

from pathlib import PurePosixPath

from bubblecall.app.errors import invalid, not_found
from bubblecall.app.services.quotas import check_transfers
from bubblecall.app.services.uploads import display_name, folder_of
from bubblecall.engine.reads.limits import MAX_FILES
from bubblecall.engine.samples.delivery import is_wanted
from bubblecall.store import Store, transfers
from bubblecall.store.import_folders import Entry, ImportFolder, Unreachable
from bubblecall.store.models import Transfer, User


def list_folder(store: Store, user: User, folder: str, path: str) -> list[Entry]:
    try:
        return _folder(store, user, folder).list(path)
    except Unreachable as error:
        raise invalid("path", str(error)) from error


def start_imports(store: Store, user: User, folder: str, paths: list[str]) -> list[Transfer]:
    """All of them or none. Of a folder, the files that could be reads, archives or lists of checksums."""
    source, wanted = _folder(store, user, folder), dict[str, Transfer]()
    try:
        for chosen in paths:
            for path, inside in _files_at(source, chosen):
                status = source.status(path)
                origin = {"folder": folder, "path": path, "modified_ns": status.st_mtime_ns}
                named = {"name": display_name(path), "folder": folder_of(inside)}
                wanted[path] = Transfer(owner_id=user.id, size=status.st_size, source=origin, **named)
                if len(wanted) > MAX_FILES:
                    raise Unreachable(f"an import can take at most {MAX_FILES:,} files")
    except Unreachable as error:
        raise invalid("paths", str(error)) from error
    with store.write() as session:
        check_transfers(store, session, user, new := list(wanted.values()))
        transfers.begin(store, session, new)
    return new


def _files_at(source: ImportFolder, path: str) -> list[tuple[str, str]]:
    """Each with its path from the chosen folder on, which is empty for a file that was chosen itself."""
    if not path or not source.is_folder(path):  # an empty path is likelier a slip than a wish for everything
        return [(path, "")]
    above = PurePosixPath(path).parent
    if not (found := [each for each in source.walk(path) if is_wanted(each.name)]):
        raise Unreachable(f"{path!r:.300} holds no files of reads")
    return [(str(each), str(each.relative_to(above))) for each in found]


def _folder(store: Store, user: User, name: str) -> ImportFolder:
    if name not in store.settings.import_folders:
        raise not_found("import folder")
    return ImportFolder(store.settings, name, user)
