"""Results as people read them: in a terminal, as Markdown and as LaTeX."""
