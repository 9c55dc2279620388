"""The manual's links lead somewhere, and the messages that it quotes are the program's."""

import re
from pathlib import Path

import pytest

ROOT = Path(__file__).parents[2]
PAGES = [*ROOT.glob("*.md"), *ROOT.glob("docs/*.md")]


def prose(page):
    return re.sub(r"```.*?```", "", page.read_text(), flags=re.S)


def anchors(page):
    """As GitHub makes them of the headings."""
    headings = re.findall(r"^#+ (.*)", prose(page), re.M)
    return {re.sub(r"[^\w -]", "", heading.lower()).replace(" ", "-") for heading in headings}


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_links_lead_somewhere(page):
    for path, anchor in re.findall(r"\]\((?!http)([^)#]*)#?([^)]*)\)", prose(page)):
        target = page.parent / path if path else page
        assert target.exists(), path
        assert not anchor or anchor in anchors(target), f"{path}#{anchor}"


def test_pages_that_other_files_name_exist():
    """Messages, comments and configuration name them. A fixture is a file of an earlier release."""
    folders = ("benches", "config", "examples", "launch", "msg", "scripts", "src", "test", "urdf")
    files = [*ROOT.iterdir(), *(it for folder in folders for it in (ROOT / folder).rglob("*"))]
    named = {
        (str(file.relative_to(ROOT)), page, anchor)
        for file in files
        if file.is_file() and not {"fixtures", "__pycache__"} & set(file.relative_to(ROOT).parts)
        for page, anchor in re.findall(r"\b(docs/[\w-]+\.md)#?([\w-]*)", file.read_text("latin-1"))
    }
    assert any(file.startswith("src/") for file, _, _ in named)
    for file, page, anchor in named:
        assert (ROOT / page).exists(), f"{file} names {page}"
        assert not anchor or anchor in anchors(ROOT / page), f"{file} names {page}#{anchor}"


def test_every_picture_is_shown():
    text = "".join(page.read_text() for page in PAGES)
    assert [it.name for it in ROOT.glob("docs/images/*") if f"images/{it.name})" not in text] == []


def test_the_readme_lists_every_page():
    readme = (ROOT / "README.md").read_text()
    assert [it.name for it in ROOT.glob("docs/*.md") if f"](docs/{it.name})" not in readme] == []


def test_troubleshooting_quotes_messages_that_exist():
    files = [it for it in ROOT.glob("src/**/*.rs") if "tests" not in str(it.relative_to(ROOT))]
    texts = [file.read_text().partition("#[cfg(test)]\nmod tests {")[0] for file in files]
    code = "\n".join([*texts, (ROOT / "scripts/common.bash").read_text()])
    code = re.sub(r"\\\n\s*|^\s*//.*", "", code, flags=re.M)
    cells = re.findall(r"^\| (`.*?`) \|", (ROOT / "docs/troubleshooting.md").read_text(), re.M)
    quotes = re.findall("`(.*?)`", " ".join(cells))
    patterns = [".*".join(map(re.escape, quote.split(" … "))) for quote in quotes]
    assert len(patterns) > 50
    assert [pattern for pattern in patterns if not re.search(pattern, code)] == []
