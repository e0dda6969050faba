//! A peer that breaks the rules, written from the format in docs/wire.md.

use std::fs;
use std::net::SocketAddr;
use std::path::Path;
use std::sync::Arc;

use quinn::crypto::rustls::{QuicClientConfig, QuicServerConfig};
use quinn::{Connection, ConnectionError, Endpoint, RecvStream, SendStream};
use rcgen::{KeyPair, PublicKeyData};
use rustls::client::AlwaysResolvesClientRawPublicKeys;
use rustls::client::danger::{HandshakeSignatureValid as Valid, ServerCertVerified, ServerCertVerifier};
use rustls::pki_types::{CertificateDer, PrivatePkcs8KeyDer, ServerName, UnixTime};
use rustls::server::AlwaysResolvesServerRawPublicKeys;
use rustls::server::danger::{ClientCertVerified, ClientCertVerifier};
use rustls::sign::CertifiedKey;
use rustls::{DigitallySignedStruct as Signed, Error, SignatureScheme};
use serde::Serialize;

#[derive(Clone)]
pub struct Rogue {
    key: Arc<CertifiedKey>,
    protocol: Vec<u8>,
}

pub fn key_of(dir: &Path, id: usize) -> KeyPair {
    KeyPair::from_pem(&fs::read_to_string(dir.join(format!("node-{id}.key"))).unwrap()).unwrap()
}

#[allow(deprecated)]
fn provider() -> Arc<rustls::crypto::CryptoProvider> {
    rustls::crypto::ring::default_provider().into()
}

/// One item of the stream.
pub fn item(body: &impl Serialize) -> Vec<u8> {
    postcard::to_stdvec(&bytes::Bytes::from(postcard::to_stdvec(body).unwrap())).unwrap()
}

impl Rogue {
    /// It knows the cluster file in `dir`, shows one public key and signs with another, or the same.
    pub fn new(dir: &Path, shown: &KeyPair, signing: &KeyPair) -> Self {
        Self::speaking((1, ""), dir, shown, signing)
    }

    /// With a version of the wire, and what follows the session's name.
    pub fn speaking((version, dialect): (u8, &str), dir: &Path, shown: &KeyPair, signing: &KeyPair) -> Self {
        let file: toml::Table = fs::read_to_string(dir.join("cluster.toml")).unwrap().parse().unwrap();
        let nodes = file["node"].as_array().unwrap();
        let mut cluster = vec![nodes.len() as u8, file["t"].as_integer().unwrap() as u8];
        cluster.extend(nodes.iter().flat_map(|node| hex::decode(node["public_key"].as_str().unwrap()).unwrap()));
        cluster.extend(format!("default{dialect}").bytes());
        let protocol =
            format!("abalab/{version}/{}", hex::encode(ring::digest::digest(&ring::digest::SHA256, &cluster)));
        let signer = rustls::crypto::ring::sign::any_eddsa_type(&PrivatePkcs8KeyDer::from(signing.serialize_der()));
        let key = CertifiedKey::new(vec![shown.subject_public_key_info().into()], signer.unwrap());
        Self { key: key.into(), protocol: protocol.into() }
    }

    /// Succeeds once the node has admitted it.
    pub async fn call(&self, node: SocketAddr) -> Result<(Connection, SendStream, RecvStream), ConnectionError> {
        let mut tls = rustls::ClientConfig::builder_with_provider(provider())
            .with_safe_default_protocol_versions()
            .unwrap()
            .dangerous()
            .with_custom_certificate_verifier(Arc::new(Gullible))
            .with_client_cert_resolver(Arc::new(AlwaysResolvesClientRawPublicKeys::new(self.key.clone())));
        tls.alpn_protocols = vec![self.protocol.clone()];
        let config = quinn::ClientConfig::new(Arc::new(QuicClientConfig::try_from(tls).unwrap()));
        let endpoint = Endpoint::client(([127, 0, 0, 1], 0).into()).unwrap();
        let connection = endpoint.connect_with(config, node, "abalab").unwrap().await?;
        let (send, receive) = connection.accept_bi().await?;
        Ok((connection, send, receive))
    }

    pub fn listen(&self) -> Endpoint {
        let mut tls = rustls::ServerConfig::builder_with_provider(provider())
            .with_safe_default_protocol_versions()
            .unwrap()
            .with_client_cert_verifier(Arc::new(Gullible))
            .with_cert_resolver(Arc::new(AlwaysResolvesServerRawPublicKeys::new(self.key.clone())));
        tls.alpn_protocols = vec![self.protocol.clone()];
        let config = quinn::ServerConfig::with_crypto(Arc::new(QuicServerConfig::try_from(tls).unwrap()));
        Endpoint::server(config, ([127, 0, 0, 1], 0).into()).unwrap()
    }
}

#[derive(Debug)]
struct Gullible;

macro_rules! believes_any_signature {
    () => {
        fn verify_tls12_signature(&self, _: &[u8], _: &CertificateDer, _: &Signed) -> Result<Valid, Error> {
            Ok(Valid::assertion())
        }

        fn verify_tls13_signature(&self, _: &[u8], _: &CertificateDer, _: &Signed) -> Result<Valid, Error> {
            Ok(Valid::assertion())
        }

        fn supported_verify_schemes(&self) -> Vec<SignatureScheme> {
            vec![SignatureScheme::ED25519]
        }

        fn requires_raw_public_keys(&self) -> bool {
            true
        }
    };
}

impl ServerCertVerifier for Gullible {
    fn verify_server_cert(
        &self,
        _: &CertificateDer,
        _: &[CertificateDer],
        _: &ServerName,
        _: &[u8],
        _: UnixTime,
    ) -> Result<ServerCertVerified, Error> {
        Ok(ServerCertVerified::assertion())
    }

    believes_any_signature!();
}

impl ClientCertVerifier for Gullible {
    fn verify_client_cert(
        &self,
        _: &CertificateDer,
        _: &[CertificateDer],
        _: UnixTime,
    ) -> Result<ClientCertVerified, Error> {
        Ok(ClientCertVerified::assertion())
    }

    fn root_hint_subjects(&self) -> &[rustls::DistinguishedName] {
        &[]
    }

    believes_any_signature!();
}
