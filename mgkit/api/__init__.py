"""The HTTP API, which `mgkit serve` starts. Its routes are public; its Python names are not."""
