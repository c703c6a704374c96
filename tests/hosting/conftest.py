import pytest

from tests.hosting.hosts import Room


@pytest.fixture
def rooms(tmp_path):
    """Makes rooms that store into one folder, and ends their matches afterwards."""
    made = []

    def make(*arguments, **known):
        made.append(Room(tmp_path, *arguments, **known))
        return made[-1]

    yield make
    for room in made:
        room.close()


@pytest.fixture
def room(rooms):
    return rooms()
