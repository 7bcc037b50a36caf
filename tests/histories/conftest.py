import pytest


@pytest.fixture
def saved(tmp_path):
    """Saves text or bytes, and gives the path."""

    def save(content):
        path = tmp_path / "hands"
        path.unlink(missing_ok=True)  # overwriting waits for the disk
        path.write_bytes(content.encode() if isinstance(content, str) else content)
        return path

    return save
