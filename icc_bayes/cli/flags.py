"""Naming a command's flags in its errors, where Python would name keywords."""

from typing import Any

from typer.core import TyperOption

from icc_bayes.cli.repeats import RefusesRepeats
from icc_bayes.core.errors import DataError

# The options that fill a keyword of another name.
_KEYWORD_OF = {
    "seed": "rng",
    "covariate": "covariates",
    "method": "methods",
    "outcome": "outcomes",
    "weight": "weights",
    "name": "names",
    "source": "sources",
    "power": "target_power",
    "control_proportion": "proportions",
    "control_rate": "rates",
    "measure": "relative",
}


class NamesFlags(RefusesRepeats):
    """A command whose errors say ``--cluster-size`` for ``cluster_size``. A keyword that it has no flag for stays."""

    def invoke(self, ctx: Any) -> Any:
        try:
            return super().invoke(ctx)
        except DataError as error:
            raise DataError(error.reworded(self._flags(ctx.params))) from error

    def _flags(self, given: dict[str, Any]) -> dict[str, str]:
        """Of two options for one keyword, the flag is that of the one that was given."""
        flags = {str(option.name): option.opts[0] for option in self.params if isinstance(option, TyperOption)}
        for name, keyword in _KEYWORD_OF.items():
            if name in flags and (keyword not in flags or given[name] is not None):
                flags[keyword] = flags[name]
        return flags
