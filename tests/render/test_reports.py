import base64
import io
import re
from html import unescape
from xml.etree import ElementTree

import matplotlib
import openpyxl
import pandas as pd
import pytest
from markdown_it import MarkdownIt
from matplotlib.figure import Figure

import icc_bayes as ib
from tests.browser import chromium

QUICK = {"engine": "quadrature", "resamples": 100, "rng": 1}
ARMS = ("=1+1 <b>x</b>", r"$\bad{$ *a*|[b](c) &_%#")
OUTCOME = "<script>alert(1)</script>"


@pytest.fixture(scope="module")
def hostile():
    """A comparison whose labels would be markup, mathtext or a formula if they were not kept as text."""
    data = ib.load_example("screening-trial").rename(columns={"screened": OUTCOME, "age": "@age_$^$"})
    data["arm"] = data["arm"].map(dict(zip(("control", "intervention"), ARMS, strict=True)))
    return ib.compare(data, outcome=OUTCOME, cluster="church", arm="arm", covariates=["@age_$^$"], **QUICK)


def every_kind_of_result(rats, galton):
    prior = ib.priors.from_quantiles({0.25: 0.02, 0.5: 0.05, 0.75: 0.09})
    return [
        ib.estimate(rats, method="gee", regression=True, resamples=100, rng=1),
        ib.posterior(rats, by_arm=True, prior=prior, draws=200, rng=1),
        ib.posterior(rats, by_arm=True, method="robust"),
        ib.estimate(rats, method="mixed"),
        ib.compare(rats, **QUICK).recommended,
        ib.prior_sensitivity(rats, rng=1),
        ib.covariate_effects(galton, resamples=100, rng=1),
        prior,
        ib.sample_size(icc=prior, cluster_size=20, proportions=(0.3, 0.45)),
        ib.simulate.run_study(ib.simulate.Scenario("normal", [5] * 8, 0.1), methods=["anova"], replicates=20, rng=1),
    ]


@pytest.mark.slow
def test_every_result_shows_plots_and_saves_without_touching_global_settings(rats, galton, tmp_path):
    before = dict(matplotlib.rcParams.copy())
    for result in every_kind_of_result(rats, galton):
        page = result.save(tmp_path / "report.html").read_text(encoding="utf-8")
        assert "<table" in result._repr_html_()
        assert "data:image/svg+xml" in page
        assert all(note in unescape(page) and note in unescape(result._repr_html_()) for note in result.notes)
        assert not hasattr(result, "plot") or isinstance(result.plot(), Figure)
        assert len(pd.read_csv(result.save(tmp_path / "t.csv"))) == len(result.table)
        assert len(pd.read_excel(result.save(tmp_path / "t.xlsx"), engine="openpyxl")) == len(result.table)
        rows = len(result.readable_table.rows if result.readable_table else result.table)
        assert result.save(tmp_path / "t.md").read_text(encoding="utf-8").count("|\n") == rows + 2
        assert result.save(tmp_path / "t.tex").read_text(encoding="utf-8").count("\\\\\n") == rows + 1
    after = dict(matplotlib.rcParams.copy())
    assert {key for key in before if before[key] != after[key]} <= {"backend"}


def test_the_forest_plot_draws_the_tables_numbers_with_the_scales_apart(screening):
    panels = screening.plot().axes
    assert [panel.get_xlabel() for panel in panels] == ["ICC, observed scale"] * 3 + ["ICC, latent scale"] * 3
    for panel, (scale, group) in zip(
        panels, [(s, g) for s in ("observed", "latent") for g in screening.data.groups], strict=True
    ):
        drawn = {tuple(line.get_xdata()) for line in panel.lines}
        rows = screening.table.query(
            "scale == @scale and group == @group and interval in ('bca', 'credible', 'profile')"
        )
        assert {(row.low, row.high) for row in rows.itertuples()} <= drawn, (scale, group)


def test_a_long_legend_stays_inside_the_figure():
    frame = ib.simulate.normal([5] * 8, icc=(0.1,) * 7, rng=1).assign(
        arm=lambda d: "Nutrition and water " + d["arm"].astype(str)
    )
    figure = ib.posterior(frame, outcome="y", cluster="cluster", arm="arm", by_arm=True, engine="quadrature").plot()
    figure.draw_without_rendering()
    assert 0 <= figure.legends[0].get_window_extent().x0 < figure.legends[0].get_window_extent().x1 <= figure.bbox.x1


def test_asking_for_a_plot_that_is_not_there(screening):
    with pytest.raises(ib.DataError, match="choose from forest"):
        screening.plot("trace")


@pytest.mark.slow
def test_the_reports_call_repeats_the_result(rats, tmp_path):
    comparison = ib.compare(rats, prior=ib.priors.from_interval(0.05, 0.4), engine="quadrature", resamples=50)
    for made in (
        comparison,
        comparison.recommended,
        ib.sample_size(icc=(0.02, ib.priors.beta(1, 9)), clusters=30, difference=0.5, sd=1),
    ):
        page, names = made.save(tmp_path / "report.html").read_text(encoding="utf-8"), {}
        exec(unescape(re.search(r"<pre>(.*?)</pre>", page, re.DOTALL)[1]), names)
        pd.testing.assert_frame_equal(names["result"].table, made.table)


@pytest.mark.slow
def test_labels_stay_text_in_html_and_plots(hostile, tmp_path):
    page = hostile.save(tmp_path / "report.html").read_text(encoding="utf-8")
    for html in (page, hostile._repr_html_()):
        assert "<script" not in html
        assert "<b>" not in html
        assert all(label in unescape(html) for label in (*ARMS, OUTCOME))
    images = [base64.b64decode(data) for data in re.findall(r"base64,([^\"]+)", page)]
    assert f"Arm {ARMS[0]}" in [text for image in images for text in ElementTree.fromstring(image).itertext()]
    for kind in hostile.plots():
        hostile.plot(kind).savefig(io.BytesIO(), dpi=20)  # mathtext would fail on the second arm


def test_labels_stay_text_in_tables(hostile, tmp_path):
    assert set(pd.read_csv(hostile.save(tmp_path / "t.csv"))["group"]) == {"overall", f"'{ARMS[0]}", ARMS[1]}
    cells = [cell for row in openpyxl.load_workbook(hostile.save(tmp_path / "t.xlsx"))["Results"].rows for cell in row]
    assert set(ARMS) <= {cell.value for cell in cells}
    assert all(cell.data_type != "f" for cell in cells)
    rendered = MarkdownIt().enable("table").render(hostile.save(tmp_path / "t.md").read_text(encoding="utf-8"))
    assert set(ARMS) <= set(map(unescape, re.findall(r"<td>([^<]*)</td>", rendered)))
    latex = hostile.save(tmp_path / "t.tex").read_text(encoding="utf-8")
    assert r"\$\textbackslash{}bad\{\$ {*}a{*}\textbar{}{[}b{]}(c) \&\_\%\# & " in latex


@pytest.mark.slow
@pytest.mark.parametrize("width", [1200, 375])
@pytest.mark.long
def test_the_report_in_a_browser(screening, tmp_path, width):
    address, requests = screening.save(tmp_path / "report.html").as_uri(), []
    with chromium() as browser:
        page = browser.new_page(viewport={"width": width, "height": 800})
        page.on("request", lambda request: requests.append(request.url))
        page.goto(address)
        is_seen = "document.querySelector('[data-plot=bootstrap]').checkVisibility()"
        folded = page.evaluate(is_seen)
        page.emulate_media(media="print")
        printed = page.evaluate(is_seen)
        page.emulate_media(media="screen")
        page.eval_on_selector_all("details", "all => all.forEach(each => each.open = true)")
        shown = page.eval_on_selector_all(
            "img", "all => all.filter(i => i.naturalWidth > 100).map(i => i.dataset.plot)"
        )
        too_wide = page.evaluate(
            "[...document.querySelectorAll('html, .table, pre')].filter(e => e.scrollWidth > e.clientWidth + 1).length"
        )
        answer, text = page.inner_text(".answer"), page.inner_text("body")
    best = screening.recommended
    assert shown == ["clusters", "forest", "models", "caterpillar", "effects", "density", "predictive", "bootstrap"]
    assert f"{best.estimate:.3f} (95% credible interval {best.low:.3f} to {best.high:.3f}), observed scale" in answer
    assert all(f"{row.high:.3f}" in text for row in screening.rows if row.high > 0.01)
    assert too_wide == 0
    assert (folded, printed) == (False, True)
    assert [url for url in requests if not url.startswith("data:")] == [address]
