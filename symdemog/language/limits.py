"""Size limits on input, each far above any real formula."""

TEXT_LENGTH = 500_000  # characters in one text
NESTING = 60  # brackets inside one another
DEPTH = 125  # operations inside one another
NUMBER_BITS = 100_000  # an exact number, about 30,000 digits
ROOT_BITS = 2000  # an exact number whose root is taken
NUMERAL_LENGTH = 2000  # characters in one written number
FACTORIAL_ARGUMENT = 5000  # of gamma, binomial and their kin, when exact
SPECIAL_ARGUMENT = 60  # past this, any other special function is not worked out as the text is read
MATRIX_ORDER = 500
MATRIX_WORK = 600_000  # entries of matrices in one text, counting each use
FORMULA_SIZE = 50_000  # parts that a derivative may add to a formula
DERIVATIVE_ORDER = 20
