"""``icc-bayes prior`` and ``icc-bayes plan``."""

import inspect
import io
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

import icc_bayes as ib
from icc_bayes.cli import main, prior


@pytest.fixture
def run(tmp_path, monkeypatch, capsys):
    monkeypatch.chdir(tmp_path)
    Path("studies.csv").write_text("rho,N,K\n0.05,1000,20\n")
    pd.DataFrame({"chain": 1, "icc": np.linspace(0.01, 0.09, 1001)}).to_csv("draws.csv", index=False)
    ib.priors.beta(1, 9).save("a.json")
    ib.priors.beta(1, 1).save("b.json")

    def run(command, status=0):
        found = main(command.split())
        output = capsys.readouterr()
        assert found == status, output.err
        return output

    return run


@pytest.mark.parametrize(
    ("options", "icc", "below"),
    [
        ("--beta 1 9", 0.1, 1 - 0.9**9),
        ("--logit-normal -2.944 1 --scale latent", 0.05, 0.5),
        ("--quantile 0.5=0.03 --quantile 0.9=0.1 --family logit-normal", 0.1, 0.9),
        ("--interval 0.01 0.1 --mass 0.9 --adjusted-for age", 0.1, 0.95),
        ("--published primary-care", 0.032, 0.75),
        ("--studies studies.csv --column icc=rho --logit-sd 1.5", 0.034, 0.5),
        ("--draws draws.csv --column icc", 0.07, 0.75),
        ("--from a.json --from b.json --weight 3 --weight 1", 0.1, 0.75 * (1 - 0.9**9) + 0.025),
    ],
)
def test_every_way_of_making_a_prior(run, options, icc, below):
    assert "Prior for the ICC" in run(f"prior {options} --out prior.json").out
    assert ib.load("prior.json").cdf(icc) == pytest.approx(below, abs=0.005)


@pytest.mark.parametrize(
    ("options", "quantity", "value"),
    [
        ("--icc 0.1 --cluster-size 10 --proportions 0.1 0.2", "clusters_treated", 39),
        ("--icc 0.005 --clusters 20 --proportions 0.4 0.5 --test z", "cluster_size", 22),
        ("--icc 0.05 --clusters 5 --cluster-size 150 --sd 1", "difference", 0.4805),
        (
            "--icc 0.05 --clusters 13 --cluster-size 150 --control-proportion 0.1 --test z --power 0.8595",
            "difference",
            0.1,
        ),
        ("--icc a.json --clusters 25 --cluster-size 11 --difference 3 --sd 7.5 --test z", "power", 0.9016),
        ("--icc 0 --treated-icc 0.1 --clusters 8 --cluster-size 30 --difference 0.4 --sd 1", "power", 0.7401),
    ],
)
def test_plan_solves_for_what_is_left_out(run, options, quantity, value):
    table = pd.read_csv(io.StringIO(run(f"plan {options} --format csv").out), index_col="quantity")
    assert table.loc[quantity, "value"] == pytest.approx(value, abs=1e-4)


def test_from_a_pilot_file_to_a_plan(run):
    ib.load_example("rat-litters").to_csv("pilot.csv", index=False)
    run(
        "compare pilot.csv --outcome survived --trials pups --cluster litter --arm diet --method bayes "
        "--engine quadrature --seed 1 --out pilot.json"
    )
    run("prior --from pilot.json --out prior.json")
    design = "--cluster-size 10 --proportions 0.85 0.7"
    printed = run(f"plan --icc prior.json {design} --out plan.json").out
    assert printed == run(f"plan --icc pilot.json {design}").out
    expected = ib.sample_size(icc=ib.load("pilot.json"), cluster_size=10, proportions=(0.85, 0.7))
    assert printed.startswith(f"{expected.clusters[0]} clusters per arm")
    assert ib.load("plan.json").power == expected.power
    assert "holds no distribution" in run("prior --from plan.json", status=2).err


@pytest.mark.parametrize(
    ("command", "message"),
    [
        ("prior", "Choose exactly one"),
        ("prior --beta 1 9 --published primary-care", "Choose exactly one"),
        ("prior --published primary-care --scale latent", "--scale does not apply to --published"),
        ("prior --quantile 0.5 --quantile 0.9=0.1", "PROBABILITY=ICC"),
        ("prior --quantile 0.5=0.02 --quantile 0.5=0.1", "different probability"),
        ("prior --studies studies.csv --column rho", "ROLE=COLUMN"),
        ("prior --draws draws.csv", "Name one column"),
        ("prior --from a.json --group treated", "a prior has none"),
        ("prior --from a.json --out a.json", "read as input"),
        ("plan --icc a.json --cluster-size 9 --difference 1 --sd 2 --out a.json", "read as input"),
        ("plan --icc 0,05 --cluster-size 9 --difference 1 --sd 2", "a number such as 0.05"),
        ("plan --icc absent.json --cluster-size 9 --difference 1 --sd 2", "Cannot read"),
        ("plan --icc -0.1 --cluster-size 9 --difference 1 --sd 2", "negative"),
        ("plan --icc 0.1 --cluster-size 9 --proportions 0.3 0.3", "no difference"),
        ("plan --icc 0.1 --cluster-size 9 --treated-clusters 5 --sd 2", "needs --clusters"),
        ("plan --icc 0.1 --clusters 9 --cluster-size 9 --difference 1 --sd 2 --allocation 2", "only when solving"),
    ],
)
def test_bad_input_gets_one_message(run, command, message):
    output = run(command, status=2)
    assert message in " ".join(output.err.split())
    assert not output.out


FOR_ANY_WAY = {"form", "out", "update", "compare", "examples"}


@pytest.mark.parametrize("name", sorted(inspect.signature(prior).parameters.keys() - {"published", *FOR_ANY_WAY}))
def test_no_option_of_prior_is_silently_ignored(name):
    with pytest.raises(ib.DataError, match=r"Choose exactly one|does not apply to --published|(is|are) for --"):
        prior(published="primary-care", **{name: "1"})


@pytest.mark.parametrize("ending", [".csv", ".xlsx", ".html", ".docx", ".md", ".tex"])
def test_a_report_given_as_the_icc_is_refused_with_the_remedy(run, ending):
    Path(f"pilot{ending}").touch()
    refusal = run(f"plan --icc pilot{ending} --cluster-size 20 --proportions 0.3 0.4", status=2).err
    assert "only a .json file holds a whole result" in refusal
