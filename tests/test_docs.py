"""The manual's code runs, its links lead somewhere, and it covers the public names."""

import doctest
import re
import sys
import types
from pathlib import Path

import optuna
import pytest

import optuna_roi
import optuna_roi_adapters
from optuna_roi import sklearn, visualization
from studies import BEST_IS_FEASIBLE

ROOT = Path(__file__).parents[1]
PAGES = [ROOT / "README.md", ROOT / "CHANGELOG.md", *sorted((ROOT / "docs").glob("*.md"))]


def python_blocks(page):
    return re.findall(r"^```python\n(.*?)^```", page.read_text("utf-8"), re.DOTALL | re.MULTILINE)


def prose(page):
    return re.sub(r"^```.*?^```", "", page.read_text("utf-8"), flags=re.DOTALL | re.MULTILINE)


def anchors(page):
    headings = re.findall(r"^#+ (.*)", prose(page), re.MULTILINE)
    return {re.sub(r"[^\w\- ]", "", heading.lower()).replace(" ", "-") for heading in headings}


@pytest.mark.long
@pytest.mark.parametrize("page", [*filter(python_blocks, PAGES)], ids=lambda page: page.name)
def test_the_code_of_a_page_runs_from_top_to_bottom(page, tmp_path, monkeypatch):
    if page.name == "parallel.md" and not hasattr(
        optuna.storages, "RetryHeartbeatStaleTrialCallback"
    ):
        pytest.skip("the page has today's names for Optuna's storages")
    if page.name == "getting-started.md" and not BEST_IS_FEASIBLE:
        pytest.skip("needs Optuna 4")
    monkeypatch.chdir(tmp_path)
    monkeypatch.setenv("MPLBACKEND", "agg")
    module = types.ModuleType("page")
    monkeypatch.setitem(sys.modules, "page", module)
    for block in python_blocks(page):
        exec(compile(block, page.name, "exec"), vars(module))
    studies = [value for value in vars(module).values() if hasattr(value, "best_trials")]
    assert all(study.best_trials for study in studies)


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_links_lead_to_files_and_headings_that_exist(page):
    for link in re.findall(r"\]\((?!https?:)([^)]+)\)", prose(page)):
        path, _, anchor = link.partition("#")
        target = page.parent / path if path else page
        assert target.exists(), link
        assert not anchor or anchor in anchors(target), link


@pytest.mark.parametrize("package", [optuna_roi, sklearn, visualization, optuna_roi_adapters])
def test_the_api_page_has_every_public_name(package):
    text = (ROOT / "docs" / "api.md").read_text("utf-8")
    assert [name for name in package.__all__ if not re.search(rf"`{name}\b", text)] == []


@pytest.mark.parametrize(
    "documented",
    [
        optuna_roi.ROISampler,
        optuna_roi.minimize,
        optuna_roi.least_squares,
        optuna_roi.select_ensemble,
        sklearn.ROISearchCV,
    ],
)
def test_docstring_examples_give_what_they_show(documented):
    runner = doctest.DocTestRunner()
    for example in doctest.DocTestFinder().find(documented, globs=vars(sklearn) | vars(optuna_roi)):
        runner.run(example)
    assert runner.tries > 0 and runner.failures == 0


def test_the_citation_and_the_changelog_name_this_version():
    assert f"\n## {optuna_roi.__version__}\n" in (ROOT / "CHANGELOG.md").read_text("utf-8")
    assert f"\nversion: {optuna_roi.__version__}\n" in (ROOT / "CITATION.cff").read_text("utf-8")
