"""What was observed: realizations, the forms of X, tables, windows and ties."""
