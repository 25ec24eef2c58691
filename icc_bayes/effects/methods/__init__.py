"""The methods of estimating an effect that users can ask for, in the order of a comparison's table."""

from icc_bayes.effects.methods.bayes import Bayes
from icc_bayes.effects.methods.cluster_level import ClusterLevel
from icc_bayes.effects.methods.method import EffectMethod
from icc_bayes.effects.methods.mixed import Mixed
from icc_bayes.effects.methods.permutation import Permutation
from icc_bayes.effects.methods.sandwich import GeeMethod, Independence, Linear

LINEAR, INDEPENDENCE, GEE, MIXED, BAYES = Linear(), Independence(), GeeMethod(), Mixed(), Bayes()
EFFECT_METHODS: dict[str, EffectMethod] = {
    method.name: method for method in (LINEAR, INDEPENDENCE, GEE, MIXED, ClusterLevel(), Permutation(), BAYES)
}
DEFAULTS = (LINEAR, GEE, MIXED, INDEPENDENCE)  # the first of these that gives the measure
