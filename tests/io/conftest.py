import pytest

from skhodge.io import read_clouds


@pytest.fixture
def read(tmp_path):
    def write_and_read(content, name="cloud.csv", **options):
        (tmp_path / name).write_bytes(content if isinstance(content, bytes) else content.encode())
        return read_clouds(tmp_path / name, **options)

    return write_and_read
