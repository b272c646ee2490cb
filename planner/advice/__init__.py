"""What a planner should know beside the plan: what is free, and what holds the plan back."""
