"""The page that experts fill in, and reading what they send back."""

import base64
import json
import quopri
import re
import textwrap
import zlib
from html import unescape

import pytest

import icc_bayes as ib
from icc_bayes import priors
from icc_bayes.core.note_codes import Code
from tests.browser import chromium

PAGE = priors.questionnaire("the percentage of girls vaccinated", prevalence=0.45, clusters="practices")
ANSWERS = {"best": [30, 60], "narrowest": [38, 52], "widest": [20, 70]}
SAME = priors.from_spread({0.05: (0.38, 0.52), 0.5: (0.30, 0.60), 0.95: (0.20, 0.70)}, prevalence=0.45)
HOSTILE = '</textarea></script><img src=x onerror="document.title=1"> =1+1 {{ 7*7 }} Zoë 李'
SHARES = [0.01, 0.05, 0.5, 0.95, 0.99]


def line_of(payload):
    text = base64.urlsafe_b64encode(payload).decode().rstrip("=")
    return f"ICC-ANSWERS:1:{text}:{zlib.crc32(text.encode()):08x}"


def line(name="Expert A", page=PAGE, **changes):
    about = {"questionnaire": page.settings, "name": name, "background": "", "reasons": "", "date": "2026-01-31"}
    return line_of(json.dumps(about | ANSWERS | changes).encode())


@pytest.mark.parametrize(
    "sent",
    [
        lambda text: text.encode(),
        lambda text: text.encode("utf-8-sig"),
        lambda text: text.encode("utf-16"),
        lambda text: text.encode("utf-16-be"),
        lambda text: f"Voilà\r\n\r\n> {(chr(10) + '> ').join(textwrap.wrap(text, 60))}\r\nbest, A".encode("cp1252"),
        lambda text: quopri.encodestring(text.encode()),
    ],
)
def test_answers_survive_being_sent(sent, tmp_path):
    (tmp_path / "a.txt").write_bytes(sent(line()))
    (prior,) = priors.from_answers(tmp_path / "a.txt").values()
    assert prior.quantile(SHARES).tolist() == SAME.quantile(SHARES).tolist() and not prior.notes


@pytest.mark.parametrize(
    ("content", "message"),
    [
        (line("B")[:-30], "damaged"),
        (line("B").replace("eyJ", "eyK"), "damaged"),
        (line("B").replace(":1:", ":2:"), "newer"),
        (line_of(b"__import__('os').abort()"), "damaged"),
        (line_of(b"[" * 100_000), "damaged"),
        (line_of(b"[1]"), "damaged"),
        (line(["B"]), "damaged"),
        (line("B", best=[float("nan"), 60]), "damaged"),
        (line("B", best=[10**400, 60]), "damaged"),
        (line("B", questionnaire={"outcome": "x", "prevalence": 4}), "damaged"),
        (line("B", widest=[40, 50]), "contradict"),
        (line("B", best=[30, 45, 60]), "cannot be used"),
        (line("B", priors.questionnaire("smoking", prevalence=0.45)), "another questionnaire, whose outcome is 'smok"),
        (PAGE.html, "the questionnaire itself"),
        ("Dear colleague", "has no line"),
        ("", "has no line"),
    ],
    ids=range(16),
)
def test_a_bad_file_is_named_and_the_rest_are_kept(content, message, tmp_path):
    for name, text in {"a.txt": line(), "bad.txt": content, "c.txt": line("Expert C")}.items():
        (tmp_path / name).write_text(text, encoding="utf-8")
    with pytest.warns(ib.IccWarning, match=rf"bad\.txt' .*{message}"):
        experts = priors.from_answers(tmp_path)
    assert list(experts) == ["Expert A", "Expert C"]
    plan = ib.sample_size(icc=priors.pool(experts), cluster_size=30, proportions=(0.45, 0.6))
    assert sum(note.code == Code.ANSWERS_LEFT_OUT and "bad.txt" in note for note in plan.notes) == 1


@pytest.mark.parametrize("ending", ["html", "json"])
def test_the_questionnaire_that_was_sent_outvotes_the_files(ending, tmp_path):
    other = priors.questionnaire("the percentage of girls vaccinated", prevalence=0.5, clusters="practices")
    lines = [line("B", other), line("C", other), line()]
    assert list(priors.from_answers(lines)) == ["B", "C"]
    assert list(priors.from_answers(lines, questionnaire=PAGE.save(tmp_path / f"sent.{ending}"))) == ["Expert A"]
    with pytest.raises(ib.DataError, match=r"no answers to use.*prevalence is 0\.5 and not 0\.45"):
        priors.from_answers(lines[:2], questionnaire=PAGE)


def test_a_copy_counts_once_and_a_namesake_is_kept():
    experts = priors.from_answers("\n".join([line(), line(date="2026-02-01"), line(best=[32, 58])]))
    assert list(experts) == ["Expert A", "Expert A (2)"]
    assert [note.code for note in experts["Expert A"].notes] == [Code.ANSWERS_REPEATED] * 2


def test_nothing_usable_is_an_error(tmp_path):
    for files, message in ((tmp_path, "Give the files"), (tmp_path / "absent.txt", "cannot be read"), (3, "got a int")):
        with pytest.raises(ib.DataError, match=message):
            priors.from_answers(files)


def test_answers_are_never_written_over(tmp_path):
    (path := tmp_path / "a.csv").write_text(line())
    with pytest.raises(ib.DataError, match="read as input"):
        priors.from_answers(path)["Expert A"].save(path)


def test_the_record_has_the_questions_the_answers_and_the_reasons(tmp_path):
    experts = priors.from_answers([line(HOSTILE, reasons=HOSTILE, background="A nurse"), line("Expert B")])
    page = priors.pool(experts).save(tmp_path / "record.html").read_text(encoding="utf-8")
    assert "<img src=x" not in page
    for words in (f"Their reasons: “{HOSTILE}”", "A nurse", "2026-01-31", "38% to 52%"):
        assert words in unescape(page)
    assert unescape(page).count(PAGE.questions["widest"]) == 1
    assert "\n'=1+1," in priors.compare({"=1+1": SAME}).save(tmp_path / "table.csv").read_text()


def test_the_page_has_no_statistics_and_no_address():
    words = re.sub(r"<(style|script)>.*?</\1>|<[^>]*>", " ", PAGE.html, flags=re.DOTALL)
    assert not re.search(r"(?i)\b(icc|correlation|prior|quantile|percentile|variance|distribution|cluster)", words)
    assert re.findall(r"\w+://[^\"' ]+", PAGE.html) == ["http://www.w3.org/2000/svg"]  # a name, which is never fetched


@pytest.mark.parametrize(
    ("keywords", "message"),
    [
        ({}, "Describe the outcome"),
        ({"sd": 18}, "`mean` as well"),
        ({"prevalence": 45}, "For 45%"),
        ({"prevalence": 0.45, "clusters": 20}, "must be a phrase"),
        ({"prevalence": 0.45, "cluster_size": 2}, "chance alone"),
    ],
)
def test_questionnaires_that_are_refused(keywords, message):
    with pytest.raises(ib.DataError, match=message):
        priors.questionnaire("an outcome", **keywords)


class Expert:
    """At a phone with no network, using only its keyboard."""

    def __init__(self, browser, questionnaire, folder):
        self.address, self.requests, self.errors = questionnaire.save(folder / "page.html").as_uri(), [], []
        self.page = browser.new_context(viewport={"width": 320, "height": 640}, offline=True).new_page()
        self.page.on("request", lambda request: self.requests.append(request.url))
        self.page.on("pageerror", self.errors.append)
        self.page.on("console", self.errors.append)
        self.page.goto(self.address)

    def press(self, *keys):
        for key in keys:
            self.page.keyboard.press(key)
        assert self.page.evaluate("document.documentElement.scrollWidth") <= 320

    def type(self, *texts):
        """Each in the next box."""
        for text in texts:
            self.press("Tab", "ControlOrMeta+a")
            self.page.keyboard.insert_text(text)

    def is_refused(self, low, high):
        """And is left before the first box, to try again."""
        self.type(low, high)
        self.press("Enter")
        problem = self.page.inner_text(".screen:visible .problem")
        self.page.focus(".screen:visible h2")
        return problem

    def answer(self, *ranges):
        for low, high in ranges:
            self.type(low, high)
            self.press("Enter")

    def finish(self, name, reasons, folder):
        self.type(reasons, name)
        self.press("Enter")
        with self.page.expect_download() as download:
            self.press("Tab", "Tab", "Enter")
        download.value.save_as(path := folder / download.value.suggested_filename)
        assert self.requests == [self.address] and not self.errors
        return path

    def bars(self):
        return self.page.eval_on_selector_all(".screen:visible rect", "all => all.map(bar => bar.height.baseVal.value)")


@pytest.mark.long
@pytest.mark.slow
def test_an_expert_fills_it_in(tmp_path):
    sent = priors.questionnaire(HOSTILE, prevalence=0.45, clusters="practices", trial=HOSTILE, contact=HOSTILE)
    with chromium() as browser:
        expert = Expert(browser, sent, tmp_path)
        assert HOSTILE in expert.page.inner_text("body") and len(expert.bars()) == 40
        expert.press("Tab", "Enter")
        assert not expert.bars()
        for low, high, problem in [
            ("x", "60", "a number"),
            ("60", "30", "lower figure first"),
            ("0.3", "0.6", "overall figure is 45%"),
            ("30", "160", "above 100%"),
        ]:
            assert problem in expert.is_refused(low, high)
        expert.type("30", "60%")
        heights, clusters = expert.bars(), priors.example_clusters(SAME).clusters["middle"]
        assert [height / heights[-1] for height in heights] == pytest.approx(clusters / clusters.iloc[-1], abs=0.002)
        expert.press("Enter")
        assert "narrower than your best guess, 30% to 60%" in expert.is_refused("30", "60")
        expert.answer(("38", "52,0"))
        assert "wider than your best guess" in expert.is_refused("35", "80")
        expert.answer(("20", "70"))
        path = expert.finish(HOSTILE, HOSTILE, tmp_path)
        assert path.read_text().strip() == expert.page.input_value("#line")
        assert expert.page.title() == "How much do practices differ?" and not expert.page.query_selector("img")
    prior = priors.from_answers(path, questionnaire=sent)[HOSTILE]
    assert prior.quantile(SHARES).tolist() == SAME.quantile(SHARES).tolist()
    assert prior.elicitation.reasons == HOSTILE and re.fullmatch(r"[\w-]+\.txt", path.name)


@pytest.mark.long
@pytest.mark.slow
@pytest.mark.parametrize(
    ("outcome", "refused", "typed", "ranges"),
    [
        (
            {"mean": -1.5, "sd": 1.2, "cluster_size": 30},
            {("-1.6", "-1.4"): "just by luck", ("-4", "1"): "than is possible"},
            [("-2", "-1"), ("-1,7", "-1.3"), ("-2.25", "-.75")],
            {0.5: (-2, -1), 0.05: (-1.7, -1.3), 0.95: (-2.25, -0.75)},
        ),
        (
            {"rate": 1200},
            {("-5", "2000"): "below 0"},
            [("800", "1,700"), ("1,000", "1,400"), ("500", "2 100")],
            {0.5: (800, 1700), 0.05: (1000, 1400), 0.95: (500, 2100)},
        ),
    ],
)
def test_means_and_rates_in_the_browser(outcome, refused, typed, ranges, tmp_path):
    with chromium() as browser:
        expert = Expert(browser, priors.questionnaire("it", unit="per 100,000 child-years", **outcome), tmp_path)
        expert.press("Tab", "Enter")
        for ends, problem in refused.items():
            assert problem in expert.is_refused(*ends)
        expert.answer(*typed)
        prior = priors.from_answers(expert.finish("A", "", tmp_path))["A"]
    assert prior.quantile(SHARES).tolist() == priors.from_spread(ranges, **outcome).quantile(SHARES).tolist()


@pytest.mark.slow
def test_from_the_shell(shell, tmp_path, screening):
    def made(*words):
        status, _, complaint = shell("prior", *words, "--out", "made.json")
        assert status == 0, complaint
        return ib.load(tmp_path.joinpath("made.json").rename(tmp_path / f"{len(list(tmp_path.iterdir()))}.json"))

    asked = ("--questionnaire", PAGE.settings["outcome"], "--prevalence", 0.45, "--clusters", "practices")
    assert shell("prior", *asked, "--out", "page.html")[0] == 0
    assert (tmp_path / "page.html").read_text(encoding="utf-8") == PAGE.html
    (tmp_path / "a.txt").write_text(line() + "\n" + line("Expert B", best=[35, 55]))
    screening.save("pilot.json")
    pooled = priors.pool(priors.from_answers("a.txt"), [3, 1])
    answers = ("--answers", "a.txt", "--sent", "page.html", "--weight", 3, "--weight", 1)
    assert repr(made(*answers, "--update", "pilot.json", "--discount", 0.5)) == repr(
        priors.update(pooled, screening, 0.5)
    )

    plan = ib.sample_size(icc=0.05, cluster_size=30, proportions=(0.45, 0.6))
    plan.save("plan.json")
    assert repr(made(*answers, "--compare", "--plan", "plan.json")) == repr(priors.compare(pooled, plan=plan))
    ranges = ("--range", "0.05=0.38,0.52", "--range", "0.5=0.3,0.6", "--range", "0.95=0.2,0.7", "--prevalence", 0.45)
    assert repr(made(*ranges, "--examples", "--plan", "plan.json")) == repr(priors.example_clusters(SAME, plan=plan))
    SAME.save("team.json")
    side_by_side = made("--from", "team.json", "--from", "pilot.json", "--compare", "--cluster-size", 50)
    assert repr(side_by_side) == repr(priors.compare({"team": SAME, "pilot": screening}, cluster_size=50))
    chips = priors.from_roulette([0, 0.02, 0.05, 0.1], [3, 5, 2], expert="Expert A")
    assert repr(made("--edges", "0,0.02,0.05,0.1", "--chips", "3,5,2", "--expert", "Expert A")) == repr(chips)
    assert "from_spread" in shell("prior", "--interval", 0.3, 0.6)[2]

    for words, message in [
        ("--beta 2 38 --update pilot.json --discount 50", "--discount must be from 0"),
        ("--beta 2 38 --update pilot.json --weight 0.5", "--weight does not apply"),
        ("--beta 2 38 --update team.json", "holds no likelihood"),
        ("--range 0.5=30-60 --range 0.95=20-70 --prevalence 0.45", "PROBABILITY=LOW,HIGH"),
        ("--range 0.5=0.3,0.6 --range 0.95=0.2,0.7", "by --prevalence if it is binary"),
        ("--chips 1,2", "needs the --edges"),
        ("--answers a.txt --weight 1", "Expert A, Expert B, in that order"),
    ]:
        status, _, complaint = shell("prior", *words.split())
        assert status == 2 and message in " ".join(complaint.split())
