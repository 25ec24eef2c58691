"""Files and data frames in, one checked and immutable ``ClusteredData`` out."""

from icc_bayes.data.clustered import ClusteredData, Covariate
from icc_bayes.data.columns.attributes import origin
from icc_bayes.data.columns.lookup import find_column, label_column, numeric_column
from icc_bayes.data.examples import EXAMPLES, load_example
from icc_bayes.data.formats.frames import as_frame
from icc_bayes.data.formats.reading import read_data
from icc_bayes.data.preparing import prepare, prepare_as
from icc_bayes.data.request import DataRequest

__all__ = [
    "EXAMPLES",
    "ClusteredData",
    "Covariate",
    "DataRequest",
    "as_frame",
    "find_column",
    "label_column",
    "load_example",
    "numeric_column",
    "origin",
    "prepare",
    "prepare_as",
    "read_data",
]
