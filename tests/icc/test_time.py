"""What results, plans and the command line make of the periods' order, and of levels that were not named."""

import numpy as np
import pandas as pd
import pytest

import icc_bayes as ib
from icc_bayes.cli import main
from icc_bayes.core.note_codes import Code
from icc_bayes.data import prepare

pytestmark = pytest.mark.filterwarnings("ignore::icc_bayes.IccWarning")
COLOURS = ["red", "green", "blue", "amber"]
COLUMNS = {"outcome": "y", "cluster": "site", "period": "when"}
QUICK = {"methods": ["mixed"], "resamples": 0, "progress": False}


def trial(labels=COLOURS, person_sd=0.0):
    rng, (site, step, seat) = np.random.default_rng(3), (axis.ravel() for axis in np.indices((16, 4, 8)))
    drift = np.cumsum(rng.normal(0, 0.4, (16, 4)), axis=1)
    y = drift[site, step] + rng.normal(0, person_sd, (16, 8))[site, seat] + rng.normal(size=site.size)
    return pd.DataFrame({"site": site, "step": step, "when": np.array(labels)[step], "seat": seat, "y": y})


def test_compare_leaves_out_what_rests_on_a_guessed_order(tmp_path):
    result = ib.compare(trial(), **COLUMNS, **QUICK)
    assert result.structures["structure"].tolist() == ["nested-exchangeable", "exchangeable"]
    assert result.by_distance is None
    assert any(note.code == Code.NO_DECAY_FITTED and "`period_order`" in note for note in result.notes)
    result.save(tmp_path / "result.json")
    assert "Order of the periods: not known" in repr(ib.load(tmp_path / "result.json"))


def test_a_prior_for_the_decay_asks_for_the_order():
    with pytest.raises(ib.DataError, match="`period_order` for the order of 'when'"):
        ib.compare(trial(), **COLUMNS, **QUICK, prior=ib.priors.published("decay"))


def test_period_order_gives_what_numbers_do():
    result = ib.compare(trial(), **COLUMNS, **QUICK, period_order=iter(COLOURS))
    pd.testing.assert_frame_equal(result.structures, ib.compare(trial(range(4)), **COLUMNS, **QUICK).structures)
    assert "Order of the periods: red, green, blue, amber" in repr(result)
    assert result.settings["period_order"] == COLOURS


def test_a_table_of_outcomes_takes_a_mapping_of_times():
    times, columns = dict(zip(COLOURS, [0, 1, 2, 6], strict=True)), {"cluster": "site", "period": "when"}
    keywords = {"outcomes": ["y"], "structure": "decay", "progress": False} | columns
    result = ib.icc_table(trial(), **keywords, period_order=times)
    assert result.table["estimate"].tolist() == ib.icc_table(trial([0, 1, 2, 6]), **keywords).table["estimate"].tolist()
    assert result.settings["period_order"] == times


def test_the_unit_goes_on_to_the_plan():
    fit = ib.posterior(trial(["Q3 2019", "Q4 2019", "Q1 2020", "Q2 2020"]), **COLUMNS, method="robust")
    assert "one period is three months" in " ".join(repr(fit).split())
    plan = ib.power(icc=fit, design="01/10", clusters=6, cluster_size=20, difference=0.3, sd=1)
    assert "periods of three months" in " ".join(repr(plan).split())


@pytest.mark.parametrize(
    ("values", "gap"),
    [(["red,green, blue,amber"], False), (COLOURS, False), (["red=0,green=1,blue=2,amber=5"], True)],
)
def test_period_order_on_the_command_line(tmp_path, capsys, values, gap):
    trial().to_csv(tmp_path / "trial.csv")
    line = ["compare", str(tmp_path / "trial.csv"), "--outcome=y", "--cluster=site", "--period=when", "--method=mixed"]
    line += ["--structure=decay", "--resamples=0", *(f"--period-order={value}" for value in values)]
    assert main(line) == 0
    printed = " ".join("".join(capsys.readouterr()).split())
    assert "Order of the periods: red, green, blue, amber" in printed
    assert ("The longest gap counts as 3 periods" in printed) == gap


def test_a_cohort_whose_people_were_not_named_gets_a_note():
    def notes(rows, **keywords):
        return " ".join(prepare(rows, **COLUMNS, **keywords).notes)

    assert "'seat' seems to follow the same people" in notes(trial(person_sd=1))
    assert "128 of 128" in notes(trial().eval("PatientID = site * 8 + seat"))
    assert not notes(trial(person_sd=1), person="seat")
    assert not notes(trial().rename(columns={"seat": "id"}))  # cross-sections, numbered anew in each period


def test_an_arm_that_switches_asks_for_the_period():
    rows = trial().eval("treated = step > site % 3")
    with pytest.raises(ib.DataError, match="name the `period`, which may be column 'step'"):
        prepare(rows, outcome="y", cluster="site", arm="treated")


def test_a_rate_with_a_row_for_each_cluster_and_period():
    rng, rows = np.random.default_rng(1), trial().query("seat == 0")
    risk = np.exp(0.3 * np.resize([-1, 1], 16))  # so k is tanh(0.3)
    rows = rows.assign(years=4000.0, y=rng.poisson(4000 * risk[rows["site"]] * (1 + rows["step"])))
    keywords = COLUMNS | {"exposure": "years", "method": "mixed", "quantity": "k"}
    with pytest.raises(ib.DataError, match=r"is a rate.*CAC.*set structure='exchangeable'"):
        ib.estimate(rows, **keywords)
    assert ib.estimate(rows, **keywords, structure="exchangeable").estimate == pytest.approx(0.3, abs=0.02)
