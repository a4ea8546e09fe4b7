"""Demography: each model derives its quantities. Importing this registers the language's built-in models."""
