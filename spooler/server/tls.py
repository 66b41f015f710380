"""The daemon's certificate: the configured one, or one that it signs itself and keeps."""

import datetime
import ipaddress
import os
import socket
import ssl
from pathlib import Path

from spooler.config.model import Config
from spooler.errors import ConfigurationError
from spooler.server.access import address, announced_name

VALID = datetime.timedelta(days=825)  # the longest that Apple's systems accept
RENEWED = datetime.timedelta(days=60)  # a generated certificate is renewed this long before it expires


def certificate_file(config: Config) -> Path | None:
    if not config.tls:
        return None
    return config.tls.certificate or config.state_dir / "tls" / "certificate.pem"


def server_context(config: Config) -> ssl.SSLContext | None:
    if not config.tls or not (certificate := certificate_file(config)):
        return None
    key = config.tls.key if config.tls.certificate else certificate.with_name("key.pem")
    context = ssl.SSLContext(ssl.PROTOCOL_TLS_SERVER)
    context.minimum_version = ssl.TLSVersion.TLSv1_2
    try:
        if (
            key
            and not config.tls.certificate
            and not (key.exists() and _is_still_good(certificate, _names(config)))
        ):
            _generate(certificate, key, _names(config))
        context.load_cert_chain(certificate, key, password="")  # or OpenSSL would ask the terminal
    except ssl.SSLError:
        problem = "they must be PEM files that belong together, and the key must not be encrypted"
        raise ConfigurationError(f"tls: {certificate} and its key cannot be used; {problem}") from None
    except OSError as error:
        raise ConfigurationError(f"tls: {certificate} or its key cannot be used: {error.strerror}") from None
    return context


def _names(config: Config) -> list[str]:
    machine = socket.gethostname()
    bound = (endpoint.host for endpoint in config.listen if endpoint.host not in ("0.0.0.0", "::"))
    local = (machine, f"{machine.partition('.')[0]}.local", announced_name(), "localhost", "127.0.0.1", "::1")
    names = (*config.hostnames, *local, *bound)
    return list(dict.fromkeys(str(address(name) or name.lower().rstrip(".")) for name in names))


def _is_still_good(certificate: Path, names: list[str]) -> bool:
    """Tell whether the generated certificate covers these names and is not about to expire.

    Clients remember the certificate, so it is replaced only when it must be.
    """
    from cryptography import x509

    try:
        kept = x509.load_pem_x509_certificate(certificate.read_bytes())
        listed = kept.extensions.get_extension_for_class(x509.SubjectAlternativeName).value
    except (FileNotFoundError, ValueError, x509.ExtensionNotFound):
        return False
    fresh = kept.not_valid_after_utc - RENEWED > datetime.datetime.now(datetime.UTC)
    return fresh and set(names) <= {str(name.value) for name in listed}


def _generate(certificate: Path, key_file: Path, names: list[str]) -> None:
    from cryptography import x509
    from cryptography.hazmat.primitives import hashes, serialization
    from cryptography.hazmat.primitives.asymmetric import ec

    key = ec.generate_private_key(ec.SECP256R1())
    subject = x509.Name([x509.NameAttribute(x509.NameOID.COMMON_NAME, names[0][:64])])
    listed = [x509.IPAddress(ipaddress.ip_address(n)) if address(n) else x509.DNSName(n) for n in names]
    start = datetime.datetime.now(datetime.UTC) - datetime.timedelta(days=1)  # clients' clocks may be slow
    signed = (
        x509.CertificateBuilder(subject, subject, key.public_key(), x509.random_serial_number())
        .not_valid_before(start)
        .not_valid_after(start + VALID)
        .add_extension(x509.SubjectAlternativeName(listed), critical=False)
        .add_extension(x509.BasicConstraints(ca=False, path_length=None), critical=True)
        .add_extension(x509.ExtendedKeyUsage([x509.oid.ExtendedKeyUsageOID.SERVER_AUTH]), critical=False)
        .sign(key, hashes.SHA256())
    )
    pem = serialization.Encoding.PEM
    certificate.parent.mkdir(exist_ok=True)
    certificate.unlink(missing_ok=True)  # so that a crash cannot leave it beside another key
    secret = key.private_bytes(pem, serialization.PrivateFormat.PKCS8, serialization.NoEncryption())
    for path, data, mode in ((key_file, secret, 0o600), (certificate, signed.public_bytes(pem), 0o644)):
        with open(os.open(path, os.O_WRONLY | os.O_CREAT | os.O_TRUNC, mode), "wb") as file:
            file.write(data)
            file.flush()
            os.fsync(file.fileno())
