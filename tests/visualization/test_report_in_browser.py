"""The report in headless Chromium. ``.ci/browser`` installs one."""

import io
import os
import shutil
from types import SimpleNamespace

import pytest

from optuna_roi import summarize
from optuna_roi.visualization import write_report
from reported import ENCODERS, HOSTILE, PREFIX, fitted_search, study_of

pytestmark = pytest.mark.long

VARIABLE = "OPTUNA_ROI_CHROMIUM"
NAMES = ["chromium-headless-shell", "chromium", "chromium-browser", "google-chrome"]
PHONE = {"viewport": {"width": 360, "height": 740}, "is_mobile": True, "has_touch": True}
LAPTOP = {
    "viewport": {"width": 1280, "height": 800},
    "permissions": ["clipboard-read", "clipboard-write"],
}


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

    def open_report(kind, *, waits=True, **device):
        write_report(study_of(kind), path)
        page = browser.new_context(offline=True, **device).new_page()
        page.on("request", note_request)
        page.on("console", lambda message: seen.messages.append(message.text))
        page.on("pageerror", lambda error: seen.messages.append(str(error)))
        page.goto(path.as_uri())
        if waits:
            page.wait_for_selector("body[data-state=drawn]", timeout=120_000)
        return page

    yield open_report
    for context in browser.contexts:
        context.close()
    assert seen.messages == [] and seen.requests == [path.as_uri()]


def section(page, heading):
    return page.locator("section").filter(has=page.get_by_role("heading", name=heading, exact=True))


def copied(part):
    """The variables of the code that a section's button copies."""
    part.get_by_role("button", name="Copy", exact=True).click()
    part.get_by_role("button", name="Copied").wait_for()
    variables = {}
    exec(part.page.evaluate("navigator.clipboard.readText()"), {}, variables)
    return variables


def point_at(dot):
    """With the mouse, as Plotly's own layer lies over the dots."""
    dot.scroll_into_view_if_needed()
    box = dot.bounding_box()
    dot.page.mouse.move(box["x"] + box["width"] / 2, box["y"] + box["height"] / 2)
    hover = dot.page.locator(".hovertext")
    hover.wait_for()
    dot.page.mouse.down()
    dot.page.mouse.up()
    return hover.text_content()


@pytest.mark.parametrize(
    ("kind", "n_plots"),
    [
        ("pruned", 6),
        ("conditional", 6),
        ("two objectives", 5),
        ("one trial", 5),
        ("long names", 6),
        ("six optima", 7),
        ("ensemble", 5),
    ],
)
def test_every_plot_is_drawn_and_nothing_lies_off_a_phone(visit, kind, n_plots):
    page = visit(kind, **PHONE)
    n_dots = page.eval_on_selector_all(
        ".panel > .plot-container",
        "plots => plots.map(own => own.querySelectorAll('.point').length)",
    )
    assert len(n_dots) >= n_plots and min(n_dots) > 0
    assert page.evaluate("document.documentElement.scrollWidth") == PHONE["viewport"]["width"]
    outside = page.locator("th, td, pre, select, button, .xtitle, .xtick").evaluate_all(
        """all => all.filter(own => {
            const {left, right} = own.getBoundingClientRect();
            const isCut = own.matches("th, td, pre") && own.scrollWidth > own.clientWidth;
            return left < 0 || right > innerWidth || isCut;
        }).map(own => own.textContent)"""
    )
    assert outside == []


@pytest.mark.parametrize("kind", ["pruned", "two objectives", "long names", "ensemble"])
def test_the_first_screen_has_the_result_the_verdict_and_the_button(visit, kind):
    page, summary = visit(kind, **LAPTOP), summarize(study_of(kind))
    for selector in "dd", ".verdict", "button", "tbody tr":
        box = page.locator(selector).first.bounding_box()
        assert box["y"] + box["height"] <= LAPTOP["viewport"]["height"]
    best = summary.knee or summary.optima[0]
    assert copied(section(page, "Best settings")) == {"params": best.params}


def test_the_rounds_of_early_stopping_are_copied_and_text_stays_out(visit):
    page, best = visit("early stopping", **LAPTOP), study_of("early stopping").best_trial
    rounds = {"n_estimators": best.user_attrs["n_estimators"]}
    assert copied(section(page, "Best settings")) == {"params": best.params, "user_attrs": rounds}
    assert "private" not in page.locator("main").inner_html()


def test_any_point_of_a_front_can_be_picked_read_and_copied(visit):
    part, front = (
        section(visit("two objectives", **LAPTOP), "Pareto front"),
        summarize(study_of("two objectives")).front,
    )
    hovered = point_at(part.locator(".plot-container .trace").nth(1).locator(".point").first)
    (picked,) = (own for own in front if hovered.startswith(f"trial {own.trial.number}error"))
    assert f"error = {picked.values[0]:.6g}speed = {picked.values[1]:.6g}" in hovered
    assert copied(part) == {"params": picked.params}
    for place in reversed(range(len(front))):
        part.locator("select").select_option(index=place)
        assert copied(part) == {"params": front[place].params}


def test_the_fifth_of_six_optima_can_be_picked_and_copied(visit):
    part, optima = (
        section(visit("six optima", **LAPTOP), "Optima"),
        summarize(study_of("six optima")).optima,
    )
    assert len(optima) == 6
    part.locator("select").select_option(index=4)
    assert copied(part) == {"params": optima[4].params}
    rank = int(point_at(part.locator(".plot-container .point").first).split()[1].strip(","))
    assert rank != 5 and copied(part) == {"params": optima[rank - 1].params}


@pytest.mark.parametrize("kind", ["six optima", "ensemble"])
def test_printing_at_once_gives_each_heading_with_its_plots(visit, kind):
    from pypdf import PdfReader

    page = visit(kind, waits=False)
    texts = [own.extract_text() for own in PdfReader(io.BytesIO(page.pdf())).pages]
    for part in page.locator("section:has(.panel)").all():
        heading = part.locator("h2").text_content()
        text = next(own for own in reversed(texts) if heading in own.splitlines())
        titles = part.locator(".printed .xtitle").all_text_contents()
        assert len(titles) == part.locator(".panel").count()
        assert titles[0] in text.partition(f"{heading}\n")[2]


def test_long_names_and_choices_stay_apart(visit):
    page = visit("long names", **LAPTOP)
    plots = section(page, "Ranges").locator(".plot-container")
    titles = [own.partition(" (")[0] for own in plots.locator(".xtitle").all_text_contents()]
    assert len(set(titles)) == 4 and any(own.endswith("max_features") for own in titles)
    labels = [own for own in plots.locator(".xtick").all_text_contents() if "..." in own]
    assert len(set(labels)) == len(ENCODERS)
    assert f"{PREFIX}min_df" in page.locator("tbody th").all_text_contents()


def test_each_branch_has_its_best_in_order(visit):
    page = visit("three branches", **LAPTOP)
    part = section(page, "Best by model")
    assert part.locator("tbody th").all_text_contents() == ["boosting", "network", "linear"]
    assert copied(part)["params"]["model"] == "network"
    assert "Optimum 2" not in page.locator("main").inner_text()


def test_what_a_reader_might_not_know_is_explained(visit):
    text = visit("pruned").locator("main").inner_text()
    counts = summarize(study_of("pruned")).counts
    assert f"not drawn: {counts['pruned']} pruned, {counts['failed']} failed." in text
    assert "+/-" not in text and 'A "hill" region' in text and "Importance is" in text
    assert ("unclear" in text) == ('It is "unclear" if' in text)


def test_a_search_shows_its_gain_its_interval_and_its_members(visit):
    page, search = visit("ensemble", **LAPTOP), fitted_search()
    names, values = (page.locator(tag).all_text_contents() for tag in ("dt", "dd"))
    facts, (first, *_) = dict(zip(names, values, strict=True)), search.study_.trials
    gain = search.best_score_ - first.value
    assert float(facts["Gain over the first trial"]) == pytest.approx(gain, rel=0.05)
    interval = [*map(float, facts["Ensemble on new data"].split(" to "))]
    assert interval == pytest.approx(search.on_new_data_, abs=0.01) and "On new data" in facts
    part = section(page, "Ensemble")
    weights = [float(own.strip("%")) for own in part.locator(".share").all_text_contents()]
    assert len(weights) > 1 and sum(weights) == pytest.approx(100, abs=5)
    member = copied(part)["params"]
    assert any(member.items() <= own.get_params().items() for own in search.ensemble_.estimators_)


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
    assert page.locator("a, b, img").count() == 0
    assert page.locator("h1").text_content() == HOSTILE[0]
    assert set(HOSTILE[:4]) <= set(page.locator("tbody th").all_text_contents())
    assert "<!--<script>" in page.locator(".xtick").all_text_contents()
    assert any(HOSTILE[1][-20:] in text for text in hovered)
