"""The frozen, validated description of a site and its disturbances, and its file format."""
