"""HTML for notebooks, users' own work and the handbook. Pages are opened from disk in headless Chromium."""

import re
import shutil
import subprocess
from html.parser import HTMLParser
from urllib.parse import quote

import pytest
from click.testing import CliRunner

import symdemog as sd
from symdemog.cli import main

HOSTILE = "<img src=x onerror=alert(1)></script>&amp;"


class Page(HTMLParser):
    def __init__(self, source):
        super().__init__()
        self.tags, self.text = [], ""
        self.feed(source)

    def handle_starttag(self, tag, attributes):
        self.tags.append((tag, dict(attributes)))

    def handle_data(self, data):
        self.text += data

    def count(self, name):
        return sum(tag == name for tag, _ in self.tags)


def output(*arguments, status=0):
    done = CliRunner().invoke(main, arguments)
    assert done.exit_code == status, done.output
    return done.output


@pytest.fixture(scope="module")
def handbook(tmp_path_factory):
    folder = tmp_path_factory.mktemp("site")
    output("handbook", str(folder), "idm-sinusoidal-growth", "momentum-keyfitz")
    return folder


@pytest.fixture
def browse(tmp_path):
    chromium = shutil.which("chromium") or shutil.which("chromium-browser")
    if not chromium:
        pytest.skip("Chromium is not installed")

    def opened(address):
        options = ["--headless", "--no-sandbox", "--disable-gpu", "--disable-background-networking"]
        options += [
            "--host-resolver-rules=MAP * ~NOTFOUND",
            "--allow-file-access-from-files",
            f"--user-data-dir={tmp_path}",
        ]
        done = subprocess.run([chromium, *options, "--dump-dom", address], capture_output=True, timeout=180, check=True)
        return done.stdout.decode()

    return opened


def test_notebooks_get_typeset_mathematics_with_folding_steps():
    model = sd.MatrixModel([["0", "f"], ["s", "p"]])
    for shown in (
        model,
        model.elasticity(),
        sd.check("(1 - s**2)/(1 - s) = 1 + s"),
        sd.catalogue.entry("momentum-keyfitz"),
    ):
        page = Page(shown._repr_html_())
        assert page.count("math")
        assert page.count("details")
    assert Page(model.elasticity()._repr_html_()).count("mfrac") >= 3


def test_a_stages_name_stays_text(tmp_path):
    (tmp_path / "model.demog").write_text(f'stages "{HOSTILE}", old\nlet A = Matrix([[0, 4], [0.5, 1]])')
    page = Page(output("derive", str(tmp_path / "model.demog"), "elasticity", "--format", "html"))
    assert (page.count("img"), HOSTILE in page.text) == (0, True)


def test_a_checked_text_shows_its_setting_and_counterexample():
    text = f"let y = 2*x  # {HOSTILE}\nclaim y < x"
    page = Page(output("check", text, "--assume", "x > 77", "--format", "html", status=1))
    assert (page.count("img"), HOSTILE in page.text) == (0, True)
    assert all(words in page.text for words in ("refuted", "x>77", "y=2"))


def test_the_handbook_links_only_to_its_own_files(handbook):
    for path in handbook.rglob("*.html"):
        links = [found.get("href") or found.get("src") for _, found in Page(path.read_text("utf-8")).tags]
        assert [link for link in links if link and link[0] != "#" and not (path.parent / link).is_file()] == []


def test_an_entrys_page_has_numbers_and_code_that_runs(handbook):
    text = Page((handbook / "entries/momentum-keyfitz.html").read_text("utf-8")).text
    assert re.search(r"1\.69\s*1\.6897", text)  # 0.04482*60.16/(0.03331*29.41)*1.59/2.59
    namespace = {}
    exec(re.search(r"import symdemog.*lambdify.*?\n", text, re.DOTALL)[0], namespace)  # noqa: S102
    assert namespace["M_function"](b=0.04482, e0=60.16, r=0.03331, mu=29.41, R0=2.59) == pytest.approx(1.69, abs=0.005)


def test_the_errata_page_has_counterexamples_and_its_caveat(handbook):
    text = " ".join(Page((handbook / "errata.html").read_text("utf-8")).text.split())
    assert all(words in text for words in ("Schoen 2005 (37)", "omega = ", "not been compared with the printed pages"))


def test_a_folder_of_other_files_is_left_alone(tmp_path):
    (tmp_path / "index.html").write_text("mine")
    assert "holds other files" in output("handbook", str(tmp_path), status=2)
    assert (tmp_path / "index.html").read_text() == "mine"


@pytest.mark.parametrize(
    ("query", "found"),
    [
        ("Schoen 2005 (37)", ["idm-sinusoidal-growth"]),
        ("keyfitz eq. 8.6.4", ["momentum-keyfitz"]),
        ("sine wave", ["idm-sinusoidal-growth"]),
        (HOSTILE, []),
    ],
)
def test_search_in_a_browser(handbook, browse, query, found):
    page = browse(f"{(handbook / 'index.html').as_uri()}?q={quote(query)}")
    items = re.findall(r'<li data-words="[^"]*" data-places="[^"]*"><a href="entries/([\w-]+)', page)
    assert (items, f"{len(found)} of 2 entries" in page) == (found, True)


@pytest.mark.parametrize("width", [360, 1200])
def test_pages_fit_the_window_and_fractions_are_stacked(handbook, browse, width):
    measure = """const page = this.contentDocument, [top, foot] = page.querySelector('mfrac').children;
        const stacked = top.getBoundingClientRect().bottom <= foot.getBoundingClientRect().top;
        document.body.append(`[${page.documentElement.scrollWidth <= this.clientWidth} ${stacked}]`)"""
    frames = (
        f'<iframe width={width} src="{name}.html" onload="{measure}"></iframe>'
        for name in ("errata", "entries/momentum-keyfitz")
    )
    (handbook / f"frames{width}.html").write_text("".join(frames))
    assert (
        re.findall(r"\[(true|false) (true|false)\]", browse((handbook / f"frames{width}.html").as_uri()))
        == [("true", "true")] * 2
    )
