"""Size limits on input, each far above any real formula."""

TEXT_LENGTH = 500_000  # characters in one text
NESTING = 60  # brackets or operators inside one another
NUMBER_BITS = 100_000  # an exact number, about 30,000 digits
NUMERAL_LENGTH = 2000  # characters in one written number
FACTORIAL_ARGUMENT = 5000  # of gamma, binomial and their kin, when exact
MATRIX_ORDER = 500
DERIVATIVE_ORDER = 20
