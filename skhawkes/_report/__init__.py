"""What the command line prints and writes: tables, figures and a page."""
