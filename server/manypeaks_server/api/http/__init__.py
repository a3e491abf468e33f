"""The service over HTTP with JSON, and the dashboard. Loaded only when they are asked for."""
