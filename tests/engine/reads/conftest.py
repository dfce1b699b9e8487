import pytest


@pytest.fixture
def saved(tmp_path):
    """Write bytes to a file whose name says nothing true of them."""

    def save(data, name="reads.dat"):
        (tmp_path / name).write_bytes(data)
        return tmp_path / name

    return save
