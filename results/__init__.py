"""What was found: plans, results and their files. Internal to feeder-planner: import `planner` instead."""
