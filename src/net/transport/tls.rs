//! Who may connect: TLS 1.3 with raw public keys (RFC 7250), pinned at both ends.

use std::io;
use std::sync::Arc;

use quinn::crypto::rustls::{HandshakeData, QuicClientConfig, QuicServerConfig};
use quinn::{Connection, EndpointConfig};
use quinn_proto::HashedConnectionIdGenerator;
use ring::{digest, hmac};
use rustls::client::danger::{HandshakeSignatureValid, ServerCertVerified, ServerCertVerifier};
use rustls::client::{AlwaysResolvesClientRawPublicKeys, Resumption};
use rustls::crypto::{CryptoProvider, verify_tls13_signature_with_raw_key};
use rustls::pki_types::{CertificateDer, ServerName, UnixTime};
use rustls::server::AlwaysResolvesServerRawPublicKeys;
use rustls::server::danger::{ClientCertVerified, ClientCertVerifier};
use rustls::sign::CertifiedKey;
use rustls::{CertificateError, DigitallySignedStruct, DistinguishedName, SignatureScheme, version};

use crate::Process;
use crate::net::Member;
use crate::net::wire::Version;

/// What one node shows, and what it expects.
pub(super) struct Credentials {
    provider: Arc<CryptoProvider>,
    me: Process,
    own: Arc<CertifiedKey>,
    /// By index.
    keys: Vec<CertificateDer<'static>>,
    /// The ALPN name of each version, latest first. They differ between sessions and clusters, so
    /// those never connect.
    protocols: Vec<Vec<u8>>,
    /// Secret, and the same after a restart.
    reset_key: hmac::Key,
}

impl Credentials {
    pub(super) fn new(member: &Member, session: &str, oldest: Version) -> io::Result<Self> {
        let provider = Arc::new(provider());
        let run = digest::digest(&digest::SHA256, &[&member.cluster_identity(), session.as_bytes()].concat());
        let name = |version| format!("abalab/{}/{}", version as u8, hex::encode(run)).into_bytes();
        let protocols = [Version::Two, Version::One].into_iter().filter(|&it| it >= oldest).map(name).collect();

        let (me, private) = (member.id(), member.private_key().der());
        let reset_key = hmac::Key::new(hmac::HMAC_SHA256, &[private.secret_der(), &name(Version::One)].concat());
        let keys: Vec<CertificateDer> = member.public_keys().map(|key| key.der().into()).collect();
        let signer = provider.key_provider.load_private_key(private).map_err(io::Error::other)?;
        let own = Arc::new(CertifiedKey::new(vec![keys[me.index()].clone()], signer));
        Ok(Self { provider, me, own, keys, protocols, reset_key })
    }

    /// A restarted node recognises its earlier connections and resets them (RFC 9000, 10.3), which
    /// makes its peers call again.
    pub(super) fn endpoint_config(&self) -> EndpointConfig {
        let tag = hmac::sign(&self.reset_key, b"connection ids");
        let id_key = tag.as_ref().first_chunk().copied().map_or(0, u64::from_le_bytes);
        let mut config = EndpointConfig::new(Arc::new(self.reset_key.clone()));
        config.cid_generator(move || Box::new(HashedConnectionIdGenerator::from_key(id_key)));
        config
    }

    /// Admits the peers with higher ids.
    pub(super) fn server(&self) -> io::Result<Arc<QuicServerConfig>> {
        let mut config = rustls::ServerConfig::builder_with_provider(Arc::clone(&self.provider))
            .with_protocol_versions(&[&version::TLS13])
            .map_err(io::Error::other)?
            .with_client_cert_verifier(self.pin(&self.keys[self.me.index() + 1..]))
            .with_cert_resolver(Arc::new(AlwaysResolvesServerRawPublicKeys::new(Arc::clone(&self.own))));
        config.alpn_protocols = self.protocols.to_vec();
        config.send_tls13_tickets = 0;
        config.try_into().map(Arc::new).map_err(io::Error::other)
    }

    /// Accepts only `peer`.
    pub(super) fn client(&self, peer: Process) -> io::Result<Arc<QuicClientConfig>> {
        let mut config = rustls::ClientConfig::builder_with_provider(Arc::clone(&self.provider))
            .with_protocol_versions(&[&version::TLS13])
            .map_err(io::Error::other)?
            .dangerous()
            .with_custom_certificate_verifier(self.pin(&self.keys[peer.index()..=peer.index()]))
            .with_client_cert_resolver(Arc::new(AlwaysResolvesClientRawPublicKeys::new(Arc::clone(&self.own))));
        config.alpn_protocols = self.protocols.to_vec();
        config.resumption = Resumption::disabled();
        config.try_into().map(Arc::new).map_err(io::Error::other)
    }

    /// The owner of the key that the other end has proved.
    pub(super) fn caller(&self, connection: &Connection) -> Option<Process> {
        let shown = connection.peer_identity()?.downcast::<Vec<CertificateDer>>().ok()?;
        self.keys.iter().position(|key| Some(key) == shown.first()).and_then(Process::from_index)
    }

    /// The version that the handshake has settled on.
    pub(super) fn version(&self, connection: &Connection) -> Version {
        let chosen = connection.handshake_data().and_then(|data| data.downcast::<HandshakeData>().ok()?.protocol);
        if chosen.as_ref() == self.protocols.first() { Version::Two } else { Version::One }
    }

    fn pin(&self, keys: &[CertificateDer<'static>]) -> Arc<Pinned> {
        Arc::new(Pinned { keys: keys.to_vec(), provider: Arc::clone(&self.provider) })
    }
}

/// X25519 and AES-128-GCM, which QUIC needs anyway. The default key exchange costs many times more.
#[allow(deprecated, reason = "the post-quantum provider is a long C build; docs/network.md states the limit")]
fn provider() -> CryptoProvider {
    use rustls::crypto::ring::{cipher_suite, default_provider, kx_group};
    let (kx_groups, cipher_suites) = (vec![kx_group::X25519], vec![cipher_suite::TLS13_AES_128_GCM_SHA256]);
    CryptoProvider { kx_groups, cipher_suites, ..default_provider() }
}

/// Trusts these keys and nothing else.
#[derive(Debug)]
struct Pinned {
    keys: Vec<CertificateDer<'static>>,
    provider: Arc<CryptoProvider>,
}

type Checked<T> = Result<T, rustls::Error>;

impl Pinned {
    fn check(&self, shown: &CertificateDer) -> Checked<()> {
        let is_pinned = self.keys.iter().any(|key| key[..] == shown[..]);
        is_pinned.then_some(()).ok_or(CertificateError::UnknownIssuer.into())
    }
}

/// The methods that rustls asks of both verifiers.
macro_rules! raw_ed25519_signatures {
    () => {
        fn verify_tls12_signature(
            &self,
            _: &[u8],
            _: &CertificateDer,
            _: &DigitallySignedStruct,
        ) -> Checked<HandshakeSignatureValid> {
            Err(rustls::PeerIncompatible::Tls13RequiredForQuic.into())
        }

        fn verify_tls13_signature(
            &self,
            message: &[u8],
            key: &CertificateDer,
            signature: &DigitallySignedStruct,
        ) -> Checked<HandshakeSignatureValid> {
            let algorithms = &self.provider.signature_verification_algorithms;
            verify_tls13_signature_with_raw_key(message, &key[..].into(), signature, algorithms)
        }

        fn supported_verify_schemes(&self) -> Vec<SignatureScheme> {
            vec![SignatureScheme::ED25519]
        }

        fn requires_raw_public_keys(&self) -> bool {
            true
        }
    };
}

impl ServerCertVerifier for Pinned {
    fn verify_server_cert(
        &self,
        key: &CertificateDer,
        _: &[CertificateDer],
        _: &ServerName,
        _: &[u8],
        _: UnixTime,
    ) -> Checked<ServerCertVerified> {
        self.check(key).map(|()| ServerCertVerified::assertion())
    }

    raw_ed25519_signatures!();
}

impl ClientCertVerifier for Pinned {
    fn verify_client_cert(
        &self,
        key: &CertificateDer,
        _: &[CertificateDer],
        _: UnixTime,
    ) -> Checked<ClientCertVerified> {
        self.check(key).map(|()| ClientCertVerified::assertion())
    }

    fn root_hint_subjects(&self) -> &[DistinguishedName] {
        &[]
    }

    raw_ed25519_signatures!();
}
