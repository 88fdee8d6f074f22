import pytest

from cometevo.errors import InputError
from cometevo.sources.loading import load


@pytest.fixture
def read(tmp_path):
    """Load text or bytes from a file whose name tells nothing of its format."""

    def load_content(content):
        path = tmp_path / "source"
        path.write_bytes(content.encode() if isinstance(content, str) else content)
        return load(path)

    return load_content


@pytest.fixture
def cautions(read):
    """The warnings about the comets in some content, as one text."""
    return lambda content: " ".join(read(content).cautions)


@pytest.fixture
def refusal(read):
    """The message with which some content is refused."""

    def message(content):
        with pytest.raises(InputError) as caught:
            read(content)
        return str(caught.value)

    return message
