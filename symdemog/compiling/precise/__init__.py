"""The back end of arbitrary precision: exact rationals while they stay small, and then balls with proved radii."""
