import pytest

from monitor import read_log


@pytest.fixture
def read(tmp_path):
    """Save text or bytes under a name, and read that as a log."""

    def call(content, name="log.csv", **options):
        (tmp_path / name).write_bytes(content.encode() if isinstance(content, str) else content)
        return read_log(tmp_path / name, **options)

    return call
