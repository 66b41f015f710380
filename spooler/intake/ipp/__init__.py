"""Each queue as an IPP printer (RFC 8011, PWG 5100.12 and 5100.14)."""
