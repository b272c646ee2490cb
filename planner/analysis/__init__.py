"""Studies of a network as it stands: optimal power flow, economic dispatch and voltage stability."""
