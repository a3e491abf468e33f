"""The contract between clients and servers: generated messages, their plain forms, and errors."""
