"""What `mse assess`, `mse condition` and the template of tables write for a real stock."""
