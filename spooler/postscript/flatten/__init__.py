"""Turn a page with transparency into one without, rendering as little as possible."""
