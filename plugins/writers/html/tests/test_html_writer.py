import re
from html.parser import HTMLParser

import numpy as np
import pytest

import pvcore
from pvcore.toolkit.cells import symbol
from pvcore.toolkit.reports import Chart, Heading, Report, Series, Table, render

CHART = Chart("I-V", "Voltage (V)", "Current (A)", [Series("Measured", [0, 1], [1, 0], "points")])


class Page(HTMLParser):
    def __init__(self, *blocks, title="A report"):
        super().__init__()
        report = Report(title=title, document=dict, table=lambda: Table([], []), blocks=lambda: iter(blocks))
        self.source = render(report, "html").decode()
        self.tags, self.texts = [], []
        self.feed(self.source)

    def handle_starttag(self, tag, attributes):
        self.tags.append((tag, dict(attributes)))

    def handle_data(self, data):
        if data.strip():
            self.texts.append((self.tags[-1][0], data))

    def inside(self, wanted):
        return [text for tag, text in self.texts if tag == wanted]

    def values(self, attribute):
        return [attributes[attribute] for _, attributes in self.tags if attribute in attributes]


@pytest.mark.parametrize("name", ["<script>alert(1)</script>", '"><b>', "{{ 7 }} $x$ %_& =1+1", "太阳"])
def test_names_stay_text_everywhere(name):
    chart = Chart(name, "x", "y", [Series(name, [0, 1], [0, 1])])
    page = Page(*[Heading(name)] * 4, name, Table([name], [[name]], name), chart, title=name)
    for tag in ("title", "h1", "a", "h2", "p", "figcaption", "th", "td", "text"):
        assert name in page.inside(tag)
    assert not {"script", "b"} & {tag for tag, _ in page.tags}


def test_the_page_refers_only_to_itself_and_its_ids_are_unique():
    cloud = Chart("Cloud", "x", "y", [Series("", *np.random.default_rng(0).random((2, 5000)), "points")])
    page = Page(*map(Heading, ["Fit", "Fit", "Fit 2", "太阳"]), CHART, CHART, cloud)
    ids = page.values("id")
    links = page.values("href") + page.values("src") + re.findall(r"url\((.*?)\)", page.source)
    assert len(ids) == len(set(ids))
    assert any(link.startswith("data:image/png") for link in links)
    assert all(link.startswith("data:") or (link[0] == "#" and link[1:] in ids) for link in links)
    assert not re.search("https?:|@import", page.source)
    assert [tag for tag, _ in page.tags].count("svg") == 3


def test_numbers_are_told_apart_and_unknowns_are_dashes():
    values = [9.860219e-4, np.float64(9.860223e-4), None, np.nan, -np.inf]
    page = Page(Table(["Name", "RMSE"], [["inf", value] for value in values]))
    assert page.inside("td")[1::2] == ["9.860219e-4", "9.860223e-4", "–", "–", "-∞"]
    assert set(page.inside("td")[::2]) == {"inf"}
    assert [attributes.get("class") for tag, attributes in page.tags if tag == "th"] == ["text", None]


def test_contents_appear_only_with_many_headings():
    assert Page(*map(Heading, "abc")).inside("a") == []
    assert Page(*map(Heading, "abcd")).inside("a") == list("abcd")


def test_a_long_table_is_folded_and_loses_no_row():
    assert not Page(Table(["n"], [[k] for k in range(40)])).inside("summary")
    page = Page(Table(["n"], [[k] for k in range(1200)]))
    assert page.inside("summary") == ["Show all 1,200 rows"]
    assert page.inside("td")[:1200] == [str(k) for k in range(1200)]


def test_an_empty_table_says_so():
    assert Page(Table(["n"], [])).inside("td") == ["No rows."]


def test_without_an_svg_writer_the_rest_is_written(monkeypatch, caplog):
    monkeypatch.setattr(pvcore, "plugins", lambda kind: [])
    assert Page(CHART, "After.").inside("p") == ["The chart “I-V” needs the figures plugin.", "After."]
    assert "install the figures plugin" in caplog.text


def test_bold_cells_symbols_and_notes_are_typeset_and_stay_text():
    table = Table([symbol("resistance_shunt", "<Ω>"), "b"], [["<x>", 2]], bold={(0, 0)}, note="<note>")
    report = Report(title="", document=dict, table=lambda: table, blocks=lambda: [table])
    text = render(report, "html").decode()
    for piece in ("<i>R</i><sub>sh</sub> (&lt;Ω&gt;)", "<strong>&lt;x&gt;</strong>", "&lt;note&gt;"):
        assert piece in text
