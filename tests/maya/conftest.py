import pytest

from . import host


@pytest.fixture(autouse=True)
def new_scene():
    host.new_scene()


@pytest.fixture
def standin():
    """The stand-in, for what mayapy cannot show: the time slider, soft selection and injected faults."""
    if host.IS_REAL:
        pytest.skip("it needs the stand-in")
    from . import standin

    yield standin
    standin.scene.batch, standin.scene.highlight, standin.scene.soft_weights = True, None, {}
