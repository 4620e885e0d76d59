from tests.core.cli.conftest import *  # noqa: F403
