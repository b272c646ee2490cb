"""What is asked: studies, levels, catalogues and sweeps. Internal to feeder-planner: import `planner` instead."""
