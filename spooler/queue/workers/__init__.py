"""The confined processes that read documents, and the pool that the daemon keeps of them."""
