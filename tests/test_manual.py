"""The examples of the README and the API page run, and the manual's links lead somewhere."""

import re
import shlex
from pathlib import Path

import pytest

from invrig_core.cli import main
from invrig_core.formats.tables import read_weights

ROOT = Path(__file__).resolve().parents[1]
PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").glob("*.md"))]


def examples(page, language, having=""):
    blocks = re.findall(rf"```{language}\n(.*?)```", (ROOT / page).read_text(encoding="utf-8"), re.DOTALL)
    found = [block for block in blocks if having in block]
    assert found
    return found


@pytest.fixture(scope="module")
def demo_folder(tmp_path_factory):
    folder = tmp_path_factory.mktemp("manual")
    assert main(["demo", str(folder / "invrig_demo"), "--quiet"]) == 0
    return folder


@pytest.fixture
def truth(demo_folder, monkeypatch):
    monkeypatch.chdir(demo_folder)
    Path("weights.csv").unlink(missing_ok=True)
    return read_weights("invrig_demo/truth.csv").weights


def test_the_readme_command(truth):
    (line,) = examples("README.md", "sh", "invrig solve")
    assert main(shlex.split(line)[1:]) == 0
    assert abs(read_weights("weights.csv").weights - truth).mean() < 0.01


def test_the_readme_python(truth):
    names = {}
    exec(*examples("README.md", "python", "invrig_core"), names)
    assert abs(names["weights"] - truth).mean() < 0.01


def test_the_api_page(truth):
    for example in examples("docs/api.md", "python"):
        exec(example, {})
    assert abs(read_weights("weights.csv").weights - truth[:50]).mean() < 0.01


def anchors(page):
    headings = re.findall(r"^#+ (.*)", page.read_text(encoding="utf-8"), re.MULTILINE)
    return {"", *(re.sub(r"[^\w -]", "", heading).lower().replace(" ", "-") for heading in headings)}


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_links(page):
    for link in re.findall(r'(?:\]\(|src=")(?!https:)([^)"]+)', page.read_text(encoding="utf-8")):
        name, _, anchor = link.partition("#")
        target = page.parent / name if name else page
        assert target.exists(), link
        assert target.suffix != ".md" or anchor in anchors(target), link
