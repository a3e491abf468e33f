"""How calls reach the service: channels, routes, renewal of leases, and messages."""
