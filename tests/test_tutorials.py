import io
import re

import numpy as np
import pytest
from PIL import Image

from support import tutorials

pytestmark = pytest.mark.slow
LARGEST_PICTURE = 50_000
NUMBER = re.compile(r"(\d+\.\d+)")
# The rival GARCH models end their searches elsewhere on another processor, or with more threads.
TOLERANCES = {"portfolio.md": 0.02}


def thumbnail(file):
    """So coarse that another machine's fonts hardly change it."""
    return np.asarray(Image.open(file).convert("L").resize((40, 20), Image.Resampling.BOX), float)


@pytest.mark.parametrize("page", tutorials.PAGES, ids=lambda page: page.stem)
def test_a_tutorial_runs_as_a_notebook_and_shows_what_it_gives(page, request):
    data = request.getfixturevalue("real_data") if page.name in tutorials.REAL_INPUTS else None
    text, pictures = tutorials.run(page, data)
    given = NUMBER.split(text)
    stored = NUMBER.split(page.read_text())
    assert given[::2] == stored[::2], "run `make docs`"
    numbers = np.array([given[1::2], stored[1::2]], float)
    assert np.ptp(numbers, axis=0).max() <= TOLERANCES.get(page.name, 0), "run `make docs`"
    assert pictures
    for name, content in pictures.items():
        shown = page.parent / name
        assert shown.stat().st_size < LARGEST_PICTURE
        assert np.abs(thumbnail(io.BytesIO(content)) - thumbnail(shown)).mean() < 1, name


def test_without_the_real_losses_their_tutorial_says_that_its_own_are_synthetic():
    [page] = [page for page in tutorials.PAGES if page.name == "losses.md"]
    text, _ = tutorials.run(page)
    assert "```text\nSynthetic losses" in text and "```text\nDanish" not in text
