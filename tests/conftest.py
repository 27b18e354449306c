import os

import pytest

os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")  # the tests run side by side


@pytest.fixture(autouse=True)
def _own_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


@pytest.fixture
def pictures(monkeypatch):
    """The first field of each plot, as it is handed over to be drawn."""
    from shepgrid.commands.plot import Drawing

    found, draw = [], Drawing.draw

    def noting(drawing, frames, *others, **named):
        found.append(frames[0]())
        draw(drawing, frames, *others, **named)

    monkeypatch.setattr(Drawing, "draw", noting)
    return found
