import shutil

import pytest

from tests.release.stored import FOLDER


@pytest.fixture(autouse=True)
def _stored_files(tmp_path):
    """Copies, so that the stored commands run as they are and cannot overwrite the originals."""
    shutil.copytree(FOLDER, tmp_path, dirs_exist_ok=True)
