import pytest

from skhawkes import read_events


@pytest.fixture
def read(tmp_path):
    def from_text(content, *args, **options):
        path = tmp_path / "events.dat"
        path.write_bytes(content.encode() if isinstance(content, str) else content)
        return read_events(path, *args, **options)

    return from_text
