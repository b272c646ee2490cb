"""What the taps that are there and new regulators share: their schedules, devices and controllers."""
