"""Page one, the contents, the date, the logo, the fonts, and text in two directions."""

import codecs
import csv
import io
import json
import re
from dataclasses import replace
from datetime import date

import numpy as np
import pandas as pd
import pytest
from PIL import Image
from pypdf import PdfReader

import pipelines
from drivetest.errors import InputError
from pipelines.common.doubts import Check
from pipelines.common.flags import Flag, label
from pipelines.common.language import Words, speaking
from pipelines.common.page_words import page_script
from pipelines.common.titles import check_title, flag_title
from pipelines.report import bidi, blocks
from pipelines.report.html import as_html
from pipelines.report.logo import read_logo
from pipelines.report.pdf import as_pdf
from pipelines.results import manifest
from pipelines.results.points import write_csv

SVG = '<svg xmlns="http://www.w3.org/2000/svg" viewBox="0 0 30 10">{}</svg>'
LOGO = SVG.format('<script>window.ran = 1</script><rect width="30" height="10" fill="red"/>')
PICTURE = blocks.Plot(SVG.format('<text y="5">東京</text>').encode(), "A map.")
# The characters of an element, as they stand on the screen from left to right.
AS_SEEN = """(element) => {
  const walker = document.createTreeWalker(element, NodeFilter.SHOW_TEXT), seen = [];
  while (walker.nextNode()) [...walker.currentNode.data].forEach((letter, index) => {
    const range = new Range();
    range.setStart(walker.currentNode, index);
    range.setEnd(walker.currentNode, index + 1);
    seen.push([range.getBoundingClientRect().left, letter]);
  });
  return seen.sort((a, b) => a[0] - b[0]).map((item) => item[1]).join("");
}"""


def report(*content):
    return blocks.Report(title="T", kicker="K", simulated=False, footer="", blocks=content)


def pages(pdf):
    return [" ".join(page.extract_text().split()) for page in PdfReader(io.BytesIO(pdf)).pages]


def test_a_run_from_its_first_page_to_its_last(town, write, page, tmp_path):
    write("logo.svg", LOGO)
    town.geojson("two.geojson", [town.box(east=1500), town.box(west=2000)], name=["東京", "East"])
    path = town.campaign(
        pd.DataFrame(town.log(town.split()))[::7],
        'area = "two.geojson"\nmin_area_pct = 50',
        '[licence]\nlogo = "logo.svg"',
    )
    out = tmp_path / "out"
    with manifest.as_on(date(2020, 2, 29)):
        summary = pipelines.run(path, out).summary
    assert pipelines.verify(out).confirmed, "on a later day"
    (source,) = json.loads((out / "manifest.json").read_bytes())["campaigns"]
    assert "logo.svg" in [item["path"] for item in source["inputs"]]
    (warning,) = (item for item in summary["messages"] if item["code"] == "report.missing_glyphs")
    assert "“東京”" in warning["text"] and warning["text"] in summary["warnings"]

    first, second, *_, last = texts = pages((out / "report.pdf").read_bytes())
    for said in ("Issued on 2020-02-29", "Not every obligation is met", "For East: Have the"):
        assert said in first
    assert "[U+6771 U+4EAC]" in first and "東" not in "".join(texts)
    assert second.startswith("Contents")
    assert int(second.split("Signatures")[1].strip(" .").split()[0]) == len(texts)
    assert "Not every obligation is met" in last and "Place and date" in last

    page.set_viewport_size({"width": 1366, "height": 768})
    page.goto((out / "report.html").as_uri())
    for part in (".logo", ".answer", ".front img", ".reason >> nth=-1", ".front li >> nth=-1"):
        box = page.locator(part).bounding_box()
        assert box["y"] + box["height"] < 768
    assert page.evaluate("document.body.scrollHeight") < 3500
    assert not page.locator(".signatures").is_visible()
    assert "Place and date" in pages(page.pdf())[-1], "it prints whole"
    page.get_by_role("link", name="Signatures").press("Enter")
    assert page.locator(".signatures").is_visible()
    assert page.locator("nav").bounding_box()["y"] == 0
    assert (page.evaluate("window.ran"), page.faults) == (None, [])


@pytest.mark.parametrize("times", [1, 40])
def test_page_one_is_one_page_however_much_it_says(times):
    long = "Many words. " * times
    front = blocks.Front(
        verdict="met",
        answer="Answer",
        tally="",
        headline=long,
        doubts=[long] * 3,
        picture=PICTURE,
        reasons=[blocks.Reason("met", long, long)] * 4,
        further="",
        actions=[long] * 7,
        facts=blocks.facts({"Operator": long + "End"}, strip=True),
    )
    pdf = as_pdf(replace(report(front, blocks.heading("Next")), title=long))
    first, second = pages(pdf)
    assert "Answer" in first and "End" in first and second.startswith("Next")


@pytest.mark.parametrize("count", range(8, 80, 9))
def test_signatures_never_stand_alone(count):
    hashes = blocks.table(["File"], [[f"file{n}."] for n in range(count)], "w")
    people = blocks.Signatures([blocks.Signatory("Approved by", "")])
    content = blocks.heading("Integrity"), hashes, blocks.heading("Signatures"), people
    last = pages(as_pdf(report(*content)))[-1]
    assert f"file{count - 1}." in last and "Signatures" in last and "Approved by" in last


ARABIC = {
    "شدة −71.5 dBm هنا.": ".انه −71.5 dBm ةدش",
    "من 66.1 إلى 79.7 %. 3 نقاط": "طاقن 3 .79.7 % ىلإ 66.1 نم",
    "في 2026-03-10 09:00": "2026-03-10 09:00 يف",
    "عند 36.6, −84.2 من drive-2.csv: 13 قراءة": "ةءارق 13 :drive-2.csv نم 36.6, −84.2 دنع",
    "حسب §3.2 و > 99.9 %": "> 99.9 % و §3.2 بسح",
    "بين -80 و-71.5": "-71.5و -80 نيب",
    "−20.00": "−20.00",
    'مع --service أو columns = { ber = "x" }.': '.columns = { ber = "x" } وأ --service عم',
    "في '# Site: A.' هنا": "انه '# Site: A.' يف",
}
ENGLISH = {
    "Served by الشمال, 80 % of it.": "Served by لامشلا, 80 % of it.",
    "In الشمال 80 % is covered.": "In لامشلا 80 % is covered.",
    "Masts: الشمال, الجنوب 2.": "Masts: لامشلا, 2 بونجلا.",
    "الشمال: 47.3": "لامشلا: 47.3",
    "القناة 24": "24 ةانقلا",
    "In \u202eX, 12 of 34": "In X, 12 of 34",
}


@pytest.mark.parametrize(("language", "cases"), [("ar", ARABIC), ("en", ENGLISH)])
def test_figures_keep_their_order(page, language, cases):
    with speaking(language):
        page.set_content(as_html(report(*map(blocks.paragraph, cases))))
    assert [item.evaluate(AS_SEEN) for item in page.locator("p.text").all()] == list(cases.values())


def test_a_script_keeps_a_message_in_order(page):
    with speaking("ar"):
        script = page_script("pipelines/acquire/live")
    page.set_content(f'<p dir="auto"></p><script>{script}</script>')
    said = 'a.csv: في 2026-03-10 عند -71 dBm مع --out أو kind = "fixed"'
    page.locator("p").evaluate("(p, said) => { p.textContent = asProse(said); }", said)
    seen = re.sub("[\u200f\u2066\u2069]", "", page.locator("p").evaluate(AS_SEEN))
    assert seen == 'kind = "fixed" وأ --out عم -71 dBm دنع 2026-03-10 يف :a.csv'
    assert page.evaluate("listed([1, 2])") == "1، 2"


def test_isolates_add_nothing_else_and_are_closed():
    rng, letters = np.random.default_rng(1), list("ab قن19−-.,:%()[]“”،\n")
    for text in ("".join(rng.choice(letters, 30)) for _ in range(500)):
        for rtl in (False, True):
            marked = bidi.isolated(text, rtl)
            opened = marked.count(bidi.LEFT_TO_RIGHT) + marked.count(bidi.RIGHT_TO_LEFT)
            assert opened == marked.count(bidi.END)
            assert marked.translate(dict.fromkeys([0x2066, 0x2067, 0x2069])) == text


def test_every_flag_and_check_has_a_title():
    titles = [*(flag_title(label(flag)) for flag in Flag), *map(check_title, Check)]
    assert [title for title in titles if not isinstance(title, Words)] == []


def test_a_logo_becomes_pixels(tmp_path, write):
    Image.new("CMYK", (3000, 500)).save(tmp_path / "logo.jpg")
    assert Image.open(io.BytesIO(read_logo(tmp_path / "logo.jpg"))).size == (1200, 200)
    drawn = Image.open(io.BytesIO(read_logo(write("logo.svg", LOGO))))
    assert drawn.getpixel((600, 200)) == (255, 0, 0, 255)


@pytest.mark.parametrize(
    ("content", "words"),
    [
        (SVG.format('<image width="9" height="9" href="beside.png"/>'), "hold all its pictures"),
        ("<svg", "cannot be drawn"),
        ("text", "not a whole PNG"),
        pytest.param("x" * 5_000_001, "at most 5 MB", id="large"),
    ],
)
def test_a_bad_logo_is_refused(tmp_path, write, content, words):
    Image.new("RGB", (9, 9)).save(tmp_path / "beside.png")
    with pytest.raises(InputError, match=words):
        read_logo(write("logo.svg", content))


@pytest.mark.parametrize(("name", "marked"), [("North", False), ("الشمال", True), ("Côte", True)])
def test_only_a_table_with_such_names_is_marked_for_excel(tmp_path, name, marked):
    path = tmp_path / "points.csv"
    with path.open("wb") as file:
        write_csv(pd.DataFrame({"time": [1], "server": [name]}), file)
    assert path.read_bytes().startswith(codecs.BOM_UTF8) == marked
    assert pd.read_csv(path).to_dict("records") == [{"time": 1, "server": name}]
    (row,) = csv.DictReader(path.read_text("utf-8").splitlines())
    assert row["server"] == name
