"""What a prior says in a notebook and in its report."""

from icc_bayes.distributions.prior import Prior
from icc_bayes.render.document import Document, Plot, Table


def prior_document(result: Prior) -> Document:
    effects = ", and the design effect in clusters of each size" if result.estimand.is_icc else ""
    tables = [Table.of(f"Quantiles{effects}", result.table)]
    tables += [Table.of("How well it fits what was stated", result.feedback)] if result.judgements else []
    answer, plot = result.describe().splitlines()[0], Plot("density", "The prior's density.")
    spread = Plot("spread", "How far apart it implies that the clusters lie, before any sampling error.")
    title = f"A prior for {result.estimand.subject}"
    about = [f"Source: {result.source}", *result.about_cells]
    return Document(title, [answer], about, tables, {"Its shape": [plot, spread]})
