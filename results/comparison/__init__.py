"""Several methods on one study: the record, its file, and how it is shown."""
