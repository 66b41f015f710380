"""Read PDF: documents, pages, what prints on them, and the content check."""
