"""What was observed: realizations, the forms of X, tables, histories, marks, windows and ties."""
