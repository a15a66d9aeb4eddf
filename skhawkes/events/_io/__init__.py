"""Files as people save them: compression, encodings, headers, numbers and dates."""
