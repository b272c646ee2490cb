"""The grid and its physics. Internal to feeder-planner: import `planner` instead."""
