"""Asking for files from the server's import folders. Workers copy them."""

from bubblecall.app.errors import invalid, not_found
from bubblecall.app.services.quotas import check_transfers
from bubblecall.app.services.uploads import display_name
from bubblecall.store import Store, transfers
from bubblecall.store.import_folders import Entry, ImportFolder, Unreachable
from bubblecall.store.models import Transfer, User


def list_folder(store: Store, user: User, folder: str, path: str) -> list[Entry]:
    try:
        return _folder(store, user, folder).list(path)
    except Unreachable as error:
        raise invalid("path", str(error)) from error


def start_imports(store: Store, user: User, folder: str, paths: list[str]) -> list[Transfer]:
    """All of them or none."""
    source, wanted = _folder(store, user, folder), []
    for path in dict.fromkeys(paths):
        try:
            status = source.status(path)
        except Unreachable as error:
            raise invalid("paths", str(error)) from error
        origin = {"folder": folder, "path": path, "modified_ns": status.st_mtime_ns}
        wanted.append(Transfer(owner_id=user.id, name=display_name(path), size=status.st_size, source=origin))
    with store.write() as session:
        check_transfers(store, session, user, wanted)
        transfers.begin(store, session, wanted)
    return wanted


def _folder(store: Store, user: User, name: str) -> ImportFolder:
    if name not in store.settings.import_folders:
        raise not_found("import folder")
    return ImportFolder(store.settings, name, user)
