"""Files and data frames in, one checked and immutable ``ClusteredData`` out."""

from icc_bayes.data.clustered import ClusteredData, Covariate
from icc_bayes.data.examples import EXAMPLES, load_example
from icc_bayes.data.frames import as_frame
from icc_bayes.data.lookup import find_column, label_column, numeric_column
from icc_bayes.data.preparing import prepare
from icc_bayes.data.provenance import origin
from icc_bayes.data.reading import read_data

__all__ = [
    "EXAMPLES",
    "ClusteredData",
    "Covariate",
    "as_frame",
    "find_column",
    "label_column",
    "load_example",
    "numeric_column",
    "origin",
    "prepare",
    "read_data",
]
