"""Decide how to speak TLS to a printer, and which certificate to trust.

Printers sign their own certificates, so the first one seen is kept in a file and trusted from then on.
"""

import asyncio
import hashlib
import ssl
from pathlib import Path
from typing import NamedTuple

HANDSHAKE_TIME = 10
# These have no forward secrecy, which is why Python leaves them out. Many printers know no others.
RSA_KEY_EXCHANGE = "@SECLEVEL=2:kRSA+AESGCM:kRSA+AES"


class CertificateChangedError(Exception):
    """The printer shows a certificate that is neither the kept one nor signed by a known authority."""


class Trust(NamedTuple):
    """The TLS settings that a printer accepts, and the certificate that it must show."""

    context: ssl.SSLContext  # it verifies nothing, so each connection must be held to the digest
    digest: bytes  # SHA-256 of the certificate


async def negotiate(host: str, port: int, pin: Path) -> Trust:
    """Find TLS settings that the printer accepts, and check its certificate against the file `pin`.

    RSA key exchange is offered only after the printer has turned down all that is better.
    """
    try:
        return await _trust(host, port, pin, rsa=False)
    except (ssl.SSLError, ConnectionResetError):  # some hang up without an alert
        return await _trust(host, port, pin, rsa=True)


async def _trust(host: str, port: int, pin: Path, *, rsa: bool) -> Trust:
    """Connect once, and save the certificate's digest in `pin`.

    A saved digest is replaced only by that of a certificate which a known authority signed.
    """
    context = await asyncio.to_thread(ssl.create_default_context)
    if rsa:
        context.minimum_version = context.maximum_version = ssl.TLSVersion.TLSv1_2
        context.set_ciphers(RSA_KEY_EXCHANGE)
    try:
        digest = await _digest(host, port, context)
    except ssl.SSLCertVerificationError:
        digest = None
    context.check_hostname, context.verify_mode = False, ssl.CERT_NONE
    if digest is None:
        digest = await _digest(host, port, context)
        if pin.exists() and pin.read_text().strip() not in ("", digest.hex()):
            raise CertificateChangedError
    pin.parent.mkdir(exist_ok=True)
    pin.write_text(digest.hex())
    return Trust(context, digest)


async def _digest(host: str, port: int, context: ssl.SSLContext) -> bytes:
    async with asyncio.timeout(HANDSHAKE_TIME):
        _, writer = await asyncio.open_connection(host, port, ssl=context)
    certificate: bytes = writer.get_extra_info("ssl_object").getpeercert(binary_form=True)
    writer.transport.abort()
    return hashlib.sha256(certificate).digest()
