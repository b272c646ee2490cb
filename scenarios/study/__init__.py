"""The study: its file, its checks and its stored form."""
