//! Ed25519 keys, and how they are written down.

use std::io;
use std::str::FromStr;
use std::{fmt, sync::Arc};

use rcgen::{KeyPair, PKCS_ED25519};
use rustls::pki_types::{PrivateKeyDer, PrivatePkcs8KeyDer};

/// What precedes the key in an Ed25519 SubjectPublicKeyInfo (RFC 8410).
const KEY_INFO_HEADER: [u8; 12] = [0x30, 0x2a, 0x30, 0x05, 0x06, 0x03, 0x2b, 0x65, 0x70, 0x03, 0x21, 0x00];

/// What precedes the key in a PKCS #8 document of version 1 (RFC 8410). Version 2 adds the public key,
/// and OpenSSL 3.0 cannot read it.
const PRIVATE_KEY_HEADER: [u8; 16] =
    [0x30, 0x2e, 0x02, 0x01, 0x00, 0x30, 0x05, 0x06, 0x03, 0x2b, 0x65, 0x70, 0x04, 0x22, 0x04, 0x20];

#[derive(Clone, Copy, Debug, Default, Eq, PartialEq)]
pub(in crate::net) struct PublicKey([u8; 32]);

impl PublicKey {
    pub(in crate::net) fn raw(&self) -> &[u8] {
        &self.0
    }

    pub(in crate::net) fn der(&self) -> Vec<u8> {
        [&KEY_INFO_HEADER, self.raw()].concat()
    }
}

impl FromStr for PublicKey {
    type Err = &'static str;

    fn from_str(text: &str) -> Result<Self, Self::Err> {
        hex::FromHex::from_hex(text.trim()).map(Self).map_err(|_| "a public key is 64 hexadecimal digits")
    }
}

impl fmt::Display for PublicKey {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(&hex::encode(self.0))
    }
}

#[derive(Clone)]
pub(in crate::net) struct PrivateKey(Arc<KeyPair>);

impl PrivateKey {
    pub(super) fn generate() -> io::Result<Self> {
        let secret: [u8; 32] = ring::rand::generate(&ring::rand::SystemRandom::new())
            .map_err(|_| io::Error::other("the system gives no randomness"))?
            .expose();
        let document = PrivatePkcs8KeyDer::from([&PRIVATE_KEY_HEADER[..], &secret].concat());
        KeyPair::from_pkcs8_der_and_sign_algo(&document, &PKCS_ED25519)
            .map(|pair| Self(pair.into()))
            .map_err(io::Error::other)
    }

    /// Reads PKCS #8 of either version.
    pub(super) fn from_pem(text: &str) -> Option<Self> {
        let tidy: String = text.lines().flat_map(|line| [line.trim(), "\n"]).filter(|part| !part.is_empty()).collect();
        KeyPair::from_pem(&tidy).ok().filter(|pair| pair.is_compatible(&PKCS_ED25519)).map(|pair| Self(pair.into()))
    }

    pub(super) fn to_pem(&self) -> String {
        self.0.serialize_pem().replace("\r\n", "\n")
    }

    pub(in crate::net) fn der(&self) -> PrivateKeyDer<'static> {
        PrivatePkcs8KeyDer::from(self.0.serialize_der()).into()
    }

    pub(super) fn public(&self) -> PublicKey {
        PublicKey(self.0.public_key_raw().try_into().expect("an Ed25519 public key has 32 bytes"))
    }
}
