"""The server: sessions, leases, storage and transports."""
