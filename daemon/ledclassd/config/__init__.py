"""The TOML config: its model, and the parser that checks it."""
