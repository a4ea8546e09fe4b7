"""The loops of exported roots and integrals. They are written in place, since C has no closures.

BODY computes the equation or the integrands at x. Names that end in an underscore are the loop's own.
"""

# G is positive and falls, and log G is convex, so Newton's method on it converges from anywhere that G is finite.
NEWTON = """
low_ = lower
high_ = upper
x = between(low_, high_)
solved_ = False
steps_ = 0
while not solved_ and steps_ < 300:
    BODY
    level_ = G
    if level_ < 1:
        high_ = x
    else:
        low_ = x
    guess_ = {step}
    solved_ = abs(level_ - 1) < 1e-10
    x = guess_ if solved_ else safeguarded(guess_, low_, high_)
    steps_ = steps_ + 1
x = x if solved_ else nan
"""
NEWTON_STEPS = {
    "discrete": "x * exp(-log(level_) * level_ / (x * slope))",
    "continuous": "x - log(level_) * level_ / slope",
}

# Down a grid to the first change of sign, then bisection. At a pole the residual grows instead of shrinking.
SEARCH = """
low_ = nan
high_ = nan
above_ = nan
first_ = nan
residual_ = nan
steps_ = 1
x = grid_point(lower, upper, steps_)
while not (isnan(x) or (not isnan(low_) and not (low_ < x and x < high_))):
    BODY
    residual_ = G
    if signum(residual_) * signum(above_) <= 0:
        first_ = max(abs(residual_), abs(above_)) if isnan(low_) else first_
        low_ = x
    else:
        high_ = x
        above_ = residual_
    steps_ = steps_ + 1
    x = grid_point(lower, upper, steps_) if isnan(low_) else (low_ + high_) / 2
x = x if abs(residual_) <= 1e-6 * first_ else nan
"""

# Each piece between breaks, by the trapezoid rule in t, halving the step until two sums agree.
QUADRATURE = """
START
from_ = min(lower, upper)
while from_ < max(lower, upper):
    to_ = max(lower, upper)
    BREAKS
    RESET
    step_ = 0.25
    settled_ = False
    while not settled_ and step_ > 0.0002:
        KEEP
        t_ = -4 if step_ == 0.25 else step_ - 4
        while t_ <= 4:
            x = integration_point(from_, to_, t_)
            if from_ < x and x < to_:
                BODY
                weight_ = step_ * integration_weight(from_, to_, t_)
                ADD
            t_ = t_ + (step_ if step_ == 0.25 else 2 * step_)
        settled_ = step_ < 0.1
        SETTLE
        step_ = step_ / 2
    FINISH
    from_ = to_
"""
BREAK = "to_ = kink if from_ < kink and kink < to_ else to_"
INTEGRAND = {
    "START": "total = nan if isnan(lower) or isnan(upper) else 0",
    "RESET": "piece_ = 0\nsize_ = 0",
    "KEEP": "before_ = piece_\npiece_ = piece_ / 2\nsize_ = size_ / 2\nterm_ = 0",
    "ADD": "term_ = next_term(weight_ * integrand, term_, size_)\npiece_ = piece_ + term_\nsize_ = size_ + abs(term_)",
    "SETTLE": "settled_ = settled_ and abs(piece_ - before_) <= 1e-12 * size_",
    "FINISH": "total = total + signum(upper - lower) * piece_ if settled_ else nan",
}
