"""The treatment effect of a finished trial, by every method."""

from icc_bayes.effects.estimating import effect
from icc_bayes.effects.result import Effect
from icc_bayes.effects.table import EffectTable
from icc_bayes.effects.tabulating import effect_table

__all__ = ["Effect", "EffectTable", "effect", "effect_table"]
