"""Plain numerical routes to each quantity. Nothing here knows SymPy or the models, so it can check them."""
