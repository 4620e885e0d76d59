import pytest

from invrig_core.requirements import check_version
from tests.core.cli.helpers import python


def test_an_old_numpy_is_named_on_import():
    outcome = python("-c", "import numpy, scipy; numpy.__version__ = '1.19.5'; import invrig_core")
    assert "InvRig needs numpy 1.24 or later" in outcome.err.splitlines()[-1]
    assert "is 1.19.5" in outcome.err and "pip install" in outcome.err


def test_versions_compare_as_numbers():
    for version in ("1.10.0rc1", "1.100.2", "2.0.0.dev0"):
        check_version("scipy", version, "here")
    with pytest.raises(ImportError, match=r"scipy 1\.10 or later"):
        check_version("scipy", "1.9.3", "here")
