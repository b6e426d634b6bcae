"""Run a study over many scenarios, on local processes or a cluster. `geoevac` exports the public names."""
