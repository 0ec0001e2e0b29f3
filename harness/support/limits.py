"""The limits on input, each well above real use. Input beyond one is refused at once."""

EVENT_SECONDS = 600
RECORDING_HOURS = 48
TABLE_BYTES = 2 * 2**30
TABLE_CELLS = 200_000_000
CLASSES = 50
SOURCES = 64
SUBGROUPS = 64
# The most features in a recommendation.
SET_FOR_TWO_CLASSES = 3
SET_FOR_MANY_CLASSES = 12
PAIRS = 5_000_000
TRIPLES = 200_000_000
REPEATS = 10_000
# With fewer patients in a class, an interval is the score's whole range.
FEWEST_PATIENTS = 5
PLUGIN_SECONDS = 30.0
# With more rows, a classifier without `linear_time` is left out, or trained on a sample of no fewer
# rows than the smallest.
CLASSIFIER_ROWS = 20_000
SMALLEST_SAMPLE = 2000
# For a feature with `batch=` to load its model, which may have to be downloaded.
LOADING_SECONDS = 900.0
GRID_POINTS = 2000
