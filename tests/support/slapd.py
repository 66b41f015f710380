"""A private OpenLDAP server on loopback, with TLS."""

import datetime
import ipaddress
import shutil
import socket
import subprocess
from pathlib import Path

from cryptography import x509
from cryptography.hazmat.primitives import hashes, serialization
from cryptography.hazmat.primitives.asymmetric import ec

from tests.support.waiting import free_port, until

BASE = "dc=school,dc=test"
SEARCHER, SEARCHER_PASSWORD = f"cn=printing,{BASE}", "searcher's secret"
# The attributes that we read from Active Directory, under the numbers that it gives them.
TEXT = "EQUALITY caseIgnoreMatch SYNTAX 1.3.6.1.4.1.1466.115.121.1.15"
BYTES = "EQUALITY octetStringMatch SYNTAX 1.3.6.1.4.1.1466.115.121.1.40"
CONFIG = f"""
include /etc/ldap/schema/core.schema
include /etc/ldap/schema/cosine.schema
include /etc/ldap/schema/nis.schema
attributetype ( 1.2.840.113556.1.4.221 NAME 'sAMAccountName' {TEXT} )
attributetype ( 1.2.840.113556.1.4.656 NAME 'userPrincipalName' {TEXT} )
attributetype ( 1.2.840.113556.1.4.8 NAME 'userAccountControl' {TEXT} )
attributetype ( 1.2.840.113556.1.4.159 NAME 'accountExpires' {TEXT} )
attributetype ( 1.2.840.113556.1.4.98 NAME 'primaryGroupID' {TEXT} )
attributetype ( 1.2.840.113556.1.4.146 NAME 'objectSid' {BYTES} )
objectclass ( 1.2.840.113556.1.5.9 NAME 'user' AUXILIARY )
objectclass ( 1.2.840.113556.1.3.30 NAME 'computer' AUXILIARY )
modulepath /usr/lib/ldap
moduleload back_mdb
TLSCertificateFile {{folder}}/certificate.pem
TLSCertificateKeyFile {{folder}}/key.pem
# As Active Directory does, take a bind without a password for an anonymous one.
allow bind_anon_dn
security tls=1
database mdb
suffix "{BASE}"
rootdn "{SEARCHER}"
rootpw "{SEARCHER_PASSWORD}"
directory {{folder}}
dbnosync
access to * by anonymous auth
"""


def write_certificate(folder):
    """Make a self-signed certificate for 127.0.0.1 alone, and return its path."""
    key, now = ec.generate_private_key(ec.SECP256R1()), datetime.datetime.now(datetime.UTC)
    name, day = x509.Name.from_rfc4514_string("CN=directory"), datetime.timedelta(days=1)
    signed = (
        x509.CertificateBuilder(
            name, name, key.public_key(), x509.random_serial_number(), now - day, now + day
        )
        .add_extension(
            x509.SubjectAlternativeName([x509.IPAddress(ipaddress.ip_address("127.0.0.1"))]), False
        )
        .add_extension(x509.BasicConstraints(ca=True, path_length=None), True)
        .sign(key, hashes.SHA256())
    )
    pem, plain = serialization.Encoding.PEM, serialization.NoEncryption()
    Path(folder, "key.pem").write_bytes(key.private_bytes(pem, serialization.PrivateFormat.PKCS8, plain))
    Path(folder, "certificate.pem").write_bytes(signed.public_bytes(pem))
    return Path(folder, "certificate.pem")


def _program(name):
    found = shutil.which(name, path="/usr/sbin:/usr/bin")
    assert found, "install slapd"
    return found


class Slapd:
    """Serves the entries of `ldif` at `ldaps` and, with StartTLS, at `ldap`. Only SEARCHER may read them."""

    def __init__(self, folder, ldif):
        self.folder, self.ports = Path(folder), (free_port(), free_port())
        self.ldaps, self.ldap = f"ldaps://127.0.0.1:{self.ports[0]}", f"ldap://127.0.0.1:{self.ports[1]}"
        self.misnamed = f"ldaps://127.0.0.2:{self.ports[0]}"  # an address that its certificate lacks
        self.certificate, self.config = write_certificate(folder), self.folder / "slapd.conf"
        self.config.write_text(CONFIG.format(folder=folder))
        root = f"dn: {BASE}\nobjectClass: domain\n\n"
        subprocess.run([_program("slapadd"), "-f", self.config], input=(root + ldif).encode(), check=True)

    def keys(self, **changes):
        """The configuration's `sign_in.ldap` for this server."""
        usual = {"url": self.ldaps, "base": BASE, "ca_certificate": str(self.certificate)}
        return usual | {"bind_dn": SEARCHER, "bind_password": SEARCHER_PASSWORD} | changes

    def _answers(self):
        assert self.process.poll() is None, "slapd has ended"
        with socket.socket() as probe:
            return probe.connect_ex(("127.0.0.1", self.ports[1])) == 0

    def __enter__(self):
        urls = f"{self.ldaps} {self.misnamed} {self.ldap}"
        self.process = subprocess.Popen([_program("slapd"), "-d", "0", "-f", self.config, "-h", urls])
        until(self._answers)
        return self

    def __exit__(self, *error):
        self.process.terminate()
        self.process.wait(30)
