"""Running the search and its rivals on one study. Each yields plans; only the judge prices them."""
