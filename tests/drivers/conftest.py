import pytest

from tests.drivers.stand_in import wiring


@pytest.fixture
def wire():
    with wiring() as wire:
        yield wire
