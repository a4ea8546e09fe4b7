"""Users' models, from files and from the command line."""
