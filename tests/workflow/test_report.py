"""The default study's report, as a reader's browser shows it."""

import pytest

from levycore.present.report.report import without_folders
from levycore.present.tables.columns import Column, Look
from levycore.present.tables.table import Table
from support.browser import PHONE, opened
from support.documents import page_of, pdf_text

pytestmark = pytest.mark.xdist_group("default study")

OPEN_ALL = "document.querySelectorAll('details').forEach(part => part.open = true)"
SECTIONS = [
    "Findings",
    "The model",
    "The data",
    "The paper's steps",
    "Do the models fit?",
    "Forecasts",
]


@pytest.fixture(scope="module")
def report(study):
    return study / "results/report.html"


def column(page, table, index):
    cells = page.locator(f"#table-{table} ~ .scroll").first.locator(
        f"tbody tr:visible td:nth-child({index})"
    )
    return cells.evaluate_all("cells => cells.map(cell => cell.firstChild.textContent)")


@pytest.mark.slow
def test_it_is_offline_free_of_errors_and_its_links_land(report):
    with opened(report) as page:
        page.evaluate(OPEN_ALL)
        assert [url for url in page.requested if not url.startswith("data:")] == [report.as_uri()]
        assert page.evaluate("[...document.images].every(image => image.naturalWidth > 0)")
        assert page.locator("#contents ol a").all_inner_texts()[:6] == SECTIONS
        assert (
            page.locator("#contents ul a").count() == 4 + 7
            and page.locator("math msup").first.is_visible()
        )
        for link in page.locator("#contents a").all():
            link.click()
            target = page.locator(link.get_attribute("href"))
            assert (
                target.count() == 1
                and -1 <= target.bounding_box()["y"] < page.viewport_size["height"]
            )
        files = set(
            page.eval_on_selector_all(
                "a:not([href^='#'])", "all => all.map(a => a.getAttribute('href'))"
            )
        )
        written = {
            path.relative_to(report.parent).as_posix() for path in report.parent.glob("*/*.csv")
        }
        assert files == {name for name in written if not name.startswith("stand_in")}
        assert page.errors == []


@pytest.mark.slow
def test_tables_sort_by_value_and_filter(report):
    with opened(report) as page:
        header = page.locator("#table-returns ~ .scroll").first.get_by_role("button", name="mean")
        for falling in (False, True):
            header.click()
            means = [float(text.replace("−", "-")) for text in column(page, "returns", 4)]
            assert means == sorted(means, reverse=falling) and min(means) < 0 < max(means)
        page.evaluate(OPEN_ALL)
        page.locator("#table-checks ~ .filter input").fill("kurtosis intc–msft")
        assert (
            set(column(page, "checks", 1)) == {"INTC–MSFT"} and len(column(page, "checks", 1)) == 16
        )


@pytest.mark.slow
def test_a_long_table_sorts_and_filters_the_rows_that_it_does_not_yet_show(tmp_path):
    rows = [{"k": k, "a": "A", "b": "B", "data_origin": "market data"} for k in range(1200)]
    table = Table(Look("long", "Long", "", [Column(key, key) for key in "kab"]), rows)
    (path := tmp_path / "long.html").write_text(page_of(table))
    with opened(path) as page:
        page.click("th")
        page.click("th")
        assert column(page, "long", 1) == [str(k) for k in range(1199, 699, -1)]
        page.fill("input", "117")
        assert column(page, "long", 1) == [str(k) for k in range(1199, -1, -1) if "117" in str(k)]
        page.fill("input", "")
        page.click(".filter button")
        assert len(column(page, "long", 1)) == 1200 and page.errors == []


@pytest.mark.slow
def test_it_is_whole_without_scripts_and_fits_a_phone(report):
    with opened(report, viewport=PHONE) as page:
        page.evaluate(OPEN_ALL)
        assert page.evaluate("document.documentElement.scrollWidth") <= PHONE["width"]
        rows = page.locator("tr").count()
    with opened(report, java_script_enabled=False) as page:
        assert page.locator("tr").count() == rows and page.locator("input, button").count() == 0
        assert len(column(page, "copula", 1)) == 6


@pytest.mark.slow
def test_it_prints_with_no_column_cut_off(report, tmp_path):
    with opened(report, viewport={"width": 718, "height": 1000}) as page:
        page.emulate_media(media="print")
        assert page.evaluate("document.documentElement.scrollWidth") <= 718
        page.pdf(path=tmp_path / "report.pdf", format="A4")
    text = pdf_text(tmp_path / "report.pdf")
    assert all(
        words in text
        for words in ("The data is synthetic", "Figure 7.", "The forecasts at a glance")
    )


@pytest.mark.parametrize(
    ("data", "shown"),
    [
        ("/home/me/bars/", "bars"),
        ("/home/me/bars/{symbol}/*.csv", "{symbol}/*.csv"),
        ("/home/me/all.csv", "all.csv"),
    ],
)
def test_the_folders_above_the_data_are_not_shown(data, shown):
    private = without_folders(data)
    assert private(data) == shown and "home" not in private("see /home/me/bars/A/1.csv")
