import os
import tempfile
from pathlib import Path

import pytest
from hypothesis import settings

# Fitted tables are shared between test processes, but kept out of the user's own cache.
os.environ.setdefault("EQLIB_CACHE", str(Path(tempfile.gettempdir()) / "eqlib-test-cache"))

settings.register_profile("quick", max_examples=25, deadline=None, derandomize=True, database=None)
settings.load_profile("quick")


@pytest.fixture
def reference_data():
    """The folder of measurements that do not ship with the project."""
    folder = Path(__file__).parents[2] / "shared" / "data"
    if not folder.is_dir():
        pytest.skip("the reference data in ../shared/data is absent")
    return folder
