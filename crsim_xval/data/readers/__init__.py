"""Each kind of source, read into one kind of table."""
