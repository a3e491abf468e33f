"""The speed of the service, each figure beside a floor or a peer from the same run."""
