"""Sizes past which we refuse at once, rather than run out of time or memory."""

FILE_BYTES = 2 * 1024**3
UPLOAD_BYTES = 200 * 10**6  # of a file given to the app
ANSWER_BYTES = 10 * 1024**2  # of a file of an expert's answers, which may be a whole email
EXPERT_NAME = 80  # characters
COVARIATE_COLUMNS = 200
COEFFICIENTS = 2_500  # with a mean for each arm in each period
MODEL_VALUES = 300_000_000  # coefficients times distinct rows
SANDWICH_VALUES = 50_000_000  # clusters times coefficients squared
CATEGORIES = 100  # of an ordinal outcome
EXPANDED_ROWS = 10_000_000  # that the rows of a frequency table stand for
PERIODS = 200
SEQUENCES = 1_000
ARMS = 20  # of a plan
RATERS = 2_000  # of a crossed model
RATERS_WITH_REPLICATES = 500
RESAMPLED_RATERS = 200
TABLE_CELLS = 10_000  # of a sensitivity table
NODES = 200  # of quadrature
RESAMPLES = 1_000_000
DRAWS = 1_000_000
SAMPLED_VALUES = 500_000_000  # by MCMC: draws times parameters
EFFECT_DRAWS = 50_000_000  # in a posterior's ArviZ data: draws times clusters
REPLICATES = 1_000_000
REGRESSION_PEOPLE = 2_000_000
SIMULATED_PEOPLE = 10_000_000
