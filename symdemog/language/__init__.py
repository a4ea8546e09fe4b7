"""The formula language: grammar, scope, calculus and printing."""
