"""Running a plan over every step of its study's profile."""
