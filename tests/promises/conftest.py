import pytest

from tests.promises.versions import install_the_release


@pytest.fixture(scope="session")
def release(tmp_path_factory):
    return install_the_release(tmp_path_factory.mktemp("release"))
