import os
from pathlib import Path

import pytest

# Test processes run side by side, and would only fight over BLAS threads.
os.environ.setdefault("OMP_NUM_THREADS", "1")
pytest.register_assert_rewrite("support")


@pytest.fixture(scope="session")
def real_data():
    folder = os.environ.get("LEVYCORE_TEST_DATA")
    if not folder:
        pytest.skip("LEVYCORE_TEST_DATA is unset: the vendors' data cannot be shipped with the project")
    assert Path(folder).is_dir(), f"LEVYCORE_TEST_DATA is {folder}, which is no folder"
    return Path(folder).resolve()
