"""The floating-point back ends: a guarded kernel, printed once, that runs on several kinds of number."""
