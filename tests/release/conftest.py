import pytest

from tests.release import observe, studies


@pytest.fixture(scope="session")
def seen(tmp_path_factory):
    return observe.Seen(studies.write(tmp_path_factory.mktemp("release")))
