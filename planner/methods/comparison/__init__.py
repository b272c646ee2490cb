"""Running several methods on one study. Each yields plans, and only the evaluation prices them."""
