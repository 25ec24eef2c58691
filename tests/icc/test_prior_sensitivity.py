"""The posterior under several priors."""

import pytest

import icc_bayes as ib
from icc_bayes.core.manual import ABOUT_THE_ROBUST_POSTERIOR

pytestmark = pytest.mark.filterwarnings("ignore::icc_bayes.IccWarning")


@pytest.mark.parametrize(("method", "times"), [("robust", 1), ("bayes", 0)])
def test_the_report_says_whose_method_the_robust_posterior_is(galton, tmp_path, method, times):
    result = ib.prior_sensitivity(galton, priors=[ib.priors.beta(1, 9)], method=method, rng=1)
    for each in (result, ib.load(result.save(tmp_path / "saved.json"))):
        assert str(each.document()).count(ABOUT_THE_ROBUST_POSTERIOR) == times


def test_one_prior_in_place_of_the_list_is_refused(galton):
    with pytest.raises(ib.DataError, match="List yours in `priors`"):
        ib.prior_sensitivity(galton, prior=ib.priors.beta(1, 9))
