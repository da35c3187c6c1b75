import pytest

from sources.fake_system import FakeSystem


@pytest.fixture
def system(tmp_path):
    system = FakeSystem(tmp_path)
    yield system
    system.world.close()
    assert system.clock.idle and not system.readers
