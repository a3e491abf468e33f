"""The service, and the ways to reach it: gRPC, HTTP and the dashboard."""
