"""The report in headless Chromium. ``.ci/browser`` installs one."""

import ast
import os
import shutil
from types import SimpleNamespace

import pytest

from optuna_roi.visualization import write_report
from reported import HOSTILE, study_of

pytestmark = pytest.mark.long

VARIABLE = "OPTUNA_ROI_CHROMIUM"
NAMES = ["chromium-headless-shell", "chromium", "chromium-browser", "google-chrome"]
PHONE = {"viewport": {"width": 360, "height": 740}, "is_mobile": True, "has_touch": True}


@pytest.fixture(scope="module")
def browser():
    path = os.environ.get(VARIABLE) or next(filter(None, map(shutil.which, NAMES)), None)
    if path is None:
        pytest.skip(f"no Chromium is on the PATH, and {VARIABLE} is not set")
    from playwright.sync_api import sync_playwright

    with sync_playwright() as playwright:
        yield playwright.chromium.launch(executable_path=path)


@pytest.fixture
def visit(browser, tmp_path):
    """Opens a study's report, and at the end checks that it asked for nothing and said nothing."""
    seen = SimpleNamespace(requests=[], messages=[])
    path = tmp_path / "study.html"

    def note_request(request):
        if not request.url.startswith("data:"):
            seen.requests.append(request.url)

    def open_report(kind, **device):
        write_report(study_of(kind), path)
        page = browser.new_context(offline=True, **device).new_page()
        page.on("request", note_request)
        page.on("console", lambda message: seen.messages.append(message.text))
        page.on("pageerror", lambda error: seen.messages.append(str(error)))
        page.goto(path.as_uri())
        page.wait_for_selector("body[data-state=drawn]", timeout=120_000)
        return page

    yield open_report
    for context in browser.contexts:
        context.close()
    assert seen.messages == [] and seen.requests == [path.as_uri()]


@pytest.mark.parametrize(
    ("kind", "n_plots"),
    [("pruned", 6), ("conditional", 11), ("two objectives", 5), ("one trial", 5)],
)
def test_every_plot_is_drawn_and_fits_a_phone(visit, kind, n_plots):
    page = visit(kind, **PHONE)
    n_dots = page.eval_on_selector_all(
        ".panel", "plots => plots.map(plot => plot.querySelectorAll('.point').length)"
    )
    assert len(n_dots) >= n_plots and min(n_dots) > 0
    assert page.evaluate("document.documentElement.scrollWidth") == PHONE["viewport"]["width"]


def test_the_settings_are_copied_and_the_plots_are_printed(visit):
    page = visit("four optima", permissions=["clipboard-read", "clipboard-write"])
    page.get_by_role("button", name="Copy").click()
    page.get_by_role("button", name="Copied").wait_for()
    copied = page.evaluate("navigator.clipboard.readText()")
    assert ast.literal_eval(copied.removeprefix("params = ")) == study_of("four optima").best_params
    pictures = page.locator(".panel > img:visible")
    assert pictures.count() == 0
    page.emulate_media(media="print")
    assert pictures.count() == page.locator(".panel").count() > 0
    assert pictures.evaluate_all("all => all.every(picture => picture.naturalWidth > 0)")


def test_hostile_names_run_nothing_and_are_shown_as_typed(visit):
    # The page's own policy would stop them too, and so hide a name that became markup.
    page = visit("hostile", bypass_csp=True)
    hovered = []
    for plot in page.locator(".panel").all():
        plot.evaluate(
            "plot => Plotly.Fx.hover(plot, [{curveNumber: plot.data.length - 1, pointNumber: 0}])"
        )
        hovered += plot.locator(".hovertext").all_text_contents()
    assert page.evaluate("window.ran") is None
    assert page.locator("a, b, img:not(.panel > img)").count() == 0
    assert page.locator("h1").text_content() == HOSTILE[0]
    assert set(HOSTILE[:4]) <= set(page.locator("tbody th").all_text_contents())
    assert "<!--<script>" in page.locator(".xtick").all_text_contents()
    assert any(HOSTILE[1][:20] in text for text in hovered)
