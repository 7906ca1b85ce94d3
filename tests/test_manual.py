"""The reference is current, and the links, files, commands and flags in the manual exist."""

import ast
import re
import runpy
import shlex
from pathlib import Path

import pytest

from synth.scene.keys import all_keys
from tracking.problem_codes import PROBLEMS

ROOT = Path(__file__).parent.parent
REFERENCE = ROOT / "docs" / "reference"
PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").rglob("*.md"))]
PROSE = [page for page in PAGES if page.parent != REFERENCE]
SOURCES = [file for top in ("shoal", "synth", "tracking") for file in (ROOT / top).rglob("*.py")]
IN_REPOSITORY = (
    r"(?:\.ci|assets|benchmarks|docs|examples|scenes|shoal|synth|tests|tracking)/[\w./-]*"
)
BLOCK = re.compile(r"^```.*?^```", re.M | re.S)

each_page = pytest.mark.parametrize("page", PAGES, ids=lambda page: str(page.relative_to(ROOT)))


def read(path):
    return path.read_text(encoding="utf-8")


def code_in(page):
    """The page's code spans, and the lines of its blocks."""
    text = read(page)
    lines = "\n".join(BLOCK.findall(text)).replace("\\\n", " ").splitlines()
    return [*lines, *re.findall(r"`([^`]+)`", BLOCK.sub("", text))]


@pytest.fixture(scope="module")
def generator():
    with pytest.MonkeyPatch.context() as patch:
        patch.syspath_prepend(ROOT / "docs")
        return runpy.run_path(str(ROOT / "docs" / "make_reference.py"))


@pytest.fixture(scope="module")
def flags(generator):
    return {
        name: {"--help", *(flag for each in command.params for flag in each.opts)}
        for name, command in generator["command_tree"]()
    }


def test_the_reference_is_current(generator):
    pages = generator["pages"]()
    assert set(pages) == set(REFERENCE.iterdir())
    stale = [path.name for path, text in pages.items() if read(path) != text]
    assert stale == [], "run: python docs/make_reference.py"


def test_the_reference_has_every_scene_key():
    text = read(REFERENCE / "scenes.md")
    assert [key for key in all_keys() if f"| `{key[-1]}` |" not in text] == []


def test_the_problems_that_are_explained_are_those_that_are_raised():
    raised = set()
    for file in SOURCES:
        for node in ast.walk(ast.parse(file.read_bytes())):
            if isinstance(node, ast.Call) and getattr(node.func, "id", "") == "warn":
                for code in [*node.args[1:2], *(k.value for k in node.keywords if k.arg == "code")]:
                    raised.update(re.findall(r"'([a-z0-9-]+)'", ast.unparse(code)))
    assert raised == set(PROBLEMS)


@each_page
def test_links_lead_somewhere(page):
    for target, anchor in re.findall(r"\]\((?!https?:)([^)#]*)#?([^)]*)\)", read(page)):
        linked = page.parent / target if target else page
        assert linked.exists(), target
        if anchor:
            titles = re.findall(r"^#+ (.*)", BLOCK.sub("", read(linked)), re.M)
            assert anchor in {re.sub(r"[^\w -]", "", t.lower()).replace(" ", "-") for t in titles}


@each_page
def test_named_files_exist(page):
    for code in code_in(page):
        for path in re.findall(rf"(?<![\w./-]){IN_REPOSITORY}", code):
            assert (ROOT / path).exists(), path
        if page.name == "results.md" and (script := re.match(r"\w+\.py", code)):
            source = read(ROOT / "benchmarks" / script[0])
            assert all(flag in source for flag in re.findall(r"--[\w-]+", code)), code


@each_page
def test_named_commands_and_flags_exist(page, flags):
    for code in code_in(page):
        if code.startswith("--"):
            known, words = set().union(*flags.values()), code.split()
        elif code.startswith("shoal "):
            words = shlex.split(code, comments=True)
            name = " ".join(words[: 3 if words[1] == "calibrate" else 2])
            assert name in flags, code
            known = flags[name]
        else:
            continue
        assert {word.rstrip(",") for word in words if word.startswith("--")} <= known, code


def test_pages_that_the_source_names_exist():
    for file in [*SOURCES, *ROOT.glob("scenes/*.toml"), *ROOT.glob("assets/**/*.toml")]:
        for path in re.findall(r"docs/[\w/-]+\.md", read(file)):
            assert (ROOT / path).exists(), f"{file} names {path}"


def test_the_readme_leads_to_every_page():
    assert [
        p.name for p in PAGES[1:] if f"]({p.relative_to(ROOT).as_posix()})" not in read(PAGES[0])
    ] == []


def test_the_prose_stays_short():
    assert sum(len(read(page).split()) for page in PROSE) < 15_000
