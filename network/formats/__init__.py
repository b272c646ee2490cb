"""Networks in and out of users' files. Each format's reader stands beside its writer."""
