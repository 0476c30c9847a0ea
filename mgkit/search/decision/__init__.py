"""From a site as it is to what it should buy."""
