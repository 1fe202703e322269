import pytest

pytest.register_assert_rewrite("optimality")


@pytest.fixture(autouse=True)
def prints_nothing(capfd):
    """A test that asks for output reads it from `capfd`."""
    yield
    assert capfd.readouterr() == ("", "")
