"""The page in a browser, what the terminal says, and the hints of the template."""

import html
import json
import re

import pytest

import processes
import stdg
from support import warned

# What the browser has laid out, before and after the switch to decibels.
SURVEY = """<script>
const shown = () => [...document.querySelectorAll("figure")].filter(figure => figure.offsetWidth).map(figure => ({
    caption: figure.querySelector("figcaption").textContent, text: figure.textContent,
    box: figure.getBoundingClientRect()}));
const linear = shown();
document.getElementById("decibels").click();
const decibel = shown();
const load = image => new Promise(done => Object.assign(new Image(), {
    onload: () => done(true), onerror: () => done(false), src: image.getAttribute("href")}));
Promise.all([...document.querySelectorAll("image")].map(load)).then(images => {
    document.title = JSON.stringify({linear, decibel, images, width: document.documentElement.scrollWidth});
});
</script>"""


@pytest.fixture
def template(cli, tmp_path):
    def template(*changes):
        text = cli("new", "-").stdout
        for old, new in changes:
            assert old in text
            text = text.replace(old, new)
        (tmp_path / "bowl.yaml").write_text(text)
        return tmp_path / "bowl.yaml"

    return template


def test_the_page_opens_with_the_answer_in_a_browser(solve, cli, template, tmp_path):
    run = solve(template(("# heat:", "heat:")))
    cli("plot", run.directory)
    page = (run.directory / "plots.html").read_text()
    assert len(page) < 3e6 and not re.search(r"(src|href)=\"(?!data:)", page)
    (path := tmp_path / "survey.html").write_text(page.replace("</html>", SURVEY))
    options = ["--headless", "--no-sandbox", "--window-size=1400,900", "--virtual-time-budget=9000", "--dump-dom"]
    quiet = [
        "--disable-background-networking",
        "--host-resolver-rules=MAP * ~NOTFOUND",
        f"--user-data-dir={tmp_path}/user",
    ]
    dom = processes.run(["chromium", *options, *quiet, path.as_uri()], 120).stdout
    seen = json.loads(html.unescape(re.search("<title>(.*?)</title>", dom, re.DOTALL)[1]))
    first, captions = seen["linear"][0], [figure["caption"] for figure in seen["linear"]]
    assert first["caption"] == "Pressure amplitude, in the steady state at 500 kHz" and first["box"]["bottom"] < 900
    assert "r (mm)" in first["text"] and "(kPa)" in first["text"] and "(dB)" in seen["decibel"][0]["text"]
    assert captions[1] == "Highest temperature" and len(captions) == len(set(captions)) == len(seen["decibel"])
    assert all(seen["images"]) and seen["images"] and seen["width"] <= 1400
    assert page.index("peak pressure") < page.index("<figure") < page.index("Solver")


def test_the_terminal_ends_with_the_answer(solve, template):
    lines = solve(template(("# heat:", "heat:"))).stderr.partition("the results are in")[2]
    for words in [
        "peak pressure: 39",
        "−6 dB size: 18",
        "mechanical index: 0.5",
        "temperature: 37.",
        "estimated error of the pressure: 0.",
    ]:
        assert words in lines


def test_check_says_the_physics_back(cli):
    report = cli("check", stdg.CONFIGS / "itrusst_4.yaml").stdout
    for words in [
        "2800 m/s, 1850 kg/m³, 4.000 dB/cm at 500 kHz",
        "linear",
        "60 kPa (4.138 W)",
        "to the focus",
        "run time: ",
    ]:
        assert words in report


def test_each_hint_of_the_template_works(solve, template):
    tone = solve(template())
    burst = [
        ("steady: {", "# steady: {"),
        ("# time:", "time:"),
        ("{frequency: f}", "{frequency: f, cycles: 5, ramp_cycles: 1}"),
    ]
    pulse = solve(template(*burst), ranks=2)
    strong = solve(template((", b_over_a: none}", "}"), ("harmonics: 1", "harmonics: 8"), ("0.4 W", "40 W")), ranks=2)
    pressure = solve(template(("power: 0.4 W", "pressure: 60 kPa")))
    assert not any(warned(run, "") for run in (tone, pulse, strong, pressure))
    peaks = [run.summary["peak"]["pressure"] for run in (tone, pulse, pressure)]
    assert peaks == pytest.approx([peaks[0]] * 3, rel=0.04)
    assert strong.table("line_axis")["p_2"].max() > 0.03 * strong.summary["peak"]["pressure"]
