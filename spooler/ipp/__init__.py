"""The Internet Printing Protocol on the wire (RFC 8010), for both client and server."""
