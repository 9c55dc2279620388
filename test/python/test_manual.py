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
