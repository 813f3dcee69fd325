//! TLS 1.3 between self-signed keys. Whether a key is welcome is decided by pairing, afterwards.

use std::io;
use std::sync::Arc;

use rustls::client::danger::{HandshakeSignatureValid, ServerCertVerified, ServerCertVerifier};
use rustls::crypto::aws_lc_rs::cipher_suite::{
    TLS13_AES_128_GCM_SHA256, TLS13_CHACHA20_POLY1305_SHA256,
};
use rustls::crypto::{CryptoProvider, WebPkiSupportedAlgorithms};
use rustls::pki_types::{CertificateDer, PrivatePkcs8KeyDer, ServerName, UnixTime};
use rustls::server::danger::{ClientCertVerified, ClientCertVerifier};
use rustls::{ConnectionCommon, DigitallySignedStruct, DistinguishedName, SignatureScheme};
use station_protocol::relay::Token;
use tokio::io::{AsyncRead, AsyncWrite};
use tokio_rustls::{TlsAcceptor, TlsConnector};

use crate::Error;
use crate::home::Key;

const ALPN: &[u8] = b"station";
const EXPORTER_LABEL: &[u8] = b"EXPORTER-station-pairing";
/// Room to encrypt a fast codec's block whole, so that it takes one system call.
const WRITE: Option<usize> = Some(256 << 10);

pub trait Stream: AsyncRead + AsyncWrite + Send + Sync + Unpin {}
impl<T: AsyncRead + AsyncWrite + Send + Sync + Unpin> Stream for T {}

pub struct Tls {
    /// The fingerprint of our certificate.
    pub home: [u8; 32],
    /// The secret from which each peer's token for relays is derived.
    token_key: [u8; 32],
    connector: TlsConnector,
    acceptor: TlsAcceptor,
}

/// An encrypted connection to whoever holds the key with the fingerprint `home`.
pub struct Session {
    pub stream: Box<dyn Stream>,
    pub home: [u8; 32],
    /// Known only to the two ends of this TLS session, so a relay's two sessions have two.
    pub exported: [u8; 32],
}

impl Tls {
    pub fn new(key: &Key) -> Result<Self, rustls::Error> {
        let mut cipher_suites = vec![TLS13_AES_128_GCM_SHA256, TLS13_CHACHA20_POLY1305_SHA256];
        if !has_aes() {
            cipher_suites.reverse();
        }
        let provider = Arc::new(CryptoProvider {
            cipher_suites,
            ..rustls::crypto::aws_lc_rs::default_provider()
        });
        let verifier = Arc::new(AnyKey(provider.signature_verification_algorithms));
        let chain = || vec![CertificateDer::from(key.certificate.clone())];
        let secret = || PrivatePkcs8KeyDer::from(key.secret.clone()).into();

        let mut client = rustls::ClientConfig::builder_with_provider(provider.clone())
            .with_protocol_versions(&[&rustls::version::TLS13])?
            .dangerous()
            .with_custom_certificate_verifier(verifier.clone())
            .with_client_auth_cert(chain(), secret())?;
        client.alpn_protocols = vec![ALPN.into()];
        client.enable_sni = false;
        // Every connection proves its key afresh.
        client.resumption = rustls::client::Resumption::disabled();

        let mut server = rustls::ServerConfig::builder_with_provider(provider)
            .with_protocol_versions(&[&rustls::version::TLS13])?
            .with_client_cert_verifier(verifier)
            .with_single_cert(chain(), secret())?;
        server.alpn_protocols = vec![ALPN.into()];
        server.send_tls13_tickets = 0;
        server.ignore_client_order = !has_aes();
        Ok(Self {
            home: blake3::hash(&key.certificate).into(),
            token_key: blake3::derive_key("station 2 relay token", &key.secret),
            connector: Arc::new(client).into(),
            acceptor: Arc::new(server).into(),
        })
    }

    /// The token under which this home waits at a relay for the peer with `key`.
    pub fn relay_token(&self, key: &str) -> Token {
        Token(blake3::keyed_hash(&self.token_key, key.as_bytes()).into())
    }

    pub async fn connect(&self, socket: impl Stream + 'static) -> Result<Session, Error> {
        let name = ServerName::try_from("station").expect("this is a valid DNS name");
        let stream = self
            .connector
            .connect_with(name, socket, |tls| tls.set_buffer_limit(WRITE))
            .await;
        let stream = stream.map_err(|error| {
            let hint = "if the listener uses --plaintext, give that on both ends or on neither";
            failure(error, |cause| {
                format!("the listener does not speak our TLS ({cause})\nhint: {hint}")
            })
        })?;
        let (home, exported) = identify(stream.get_ref().1)?;
        Ok(Session {
            stream: Box::new(stream),
            home,
            exported,
        })
    }

    pub async fn accept(&self, socket: impl Stream + 'static) -> Result<Session, Error> {
        let stream = self
            .acceptor
            .accept_with(socket, |tls| tls.set_buffer_limit(WRITE))
            .await;
        let stream =
            stream.map_err(|error| failure(error, |it| format!("not a station ({it})")))?;
        let (home, exported) = identify(stream.get_ref().1)?;
        Ok(Session {
            stream: Box::new(stream),
            home,
            exported,
        })
    }
}

/// tokio-rustls reports TLS's own errors as invalid data; the rest come from the network.
fn failure(error: io::Error, explain: impl FnOnce(io::Error) -> String) -> Error {
    match error.kind() {
        io::ErrorKind::InvalidData => Error::Protocol(explain(error)),
        _ => Error::network(error),
    }
}

fn identify<T>(tls: &ConnectionCommon<T>) -> Result<([u8; 32], [u8; 32]), Error> {
    let certificate = tls.peer_certificates().and_then(<[_]>::first);
    let home = certificate.map(|certificate| blake3::hash(certificate).into());
    let exported = tls.export_keying_material([0; 32], EXPORTER_LABEL, None);
    let identity = home.zip(exported.ok());
    identity.ok_or(Error::Protocol("the peer showed no key".into()))
}

fn has_aes() -> bool {
    cfg_select! {
        target_arch = "x86_64" => std::arch::is_x86_feature_detected!("aes"),
        target_arch = "aarch64" => std::arch::is_aarch64_feature_detected!("aes"),
        _ => false,
    }
}

/// Takes any certificate, but checks that the peer holds its private key.
#[derive(Debug)]
struct AnyKey(WebPkiSupportedAlgorithms);

/// The methods that rustls's two verifier traits have in common.
macro_rules! verify_signatures {
    () => {
        fn verify_tls12_signature(
            &self,
            _: &[u8],
            _: &CertificateDer<'_>,
            _: &DigitallySignedStruct,
        ) -> Result<HandshakeSignatureValid, rustls::Error> {
            Err(rustls::PeerIncompatible::Tls12NotOffered.into())
        }

        fn verify_tls13_signature(
            &self,
            message: &[u8],
            certificate: &CertificateDer<'_>,
            signature: &DigitallySignedStruct,
        ) -> Result<HandshakeSignatureValid, rustls::Error> {
            rustls::crypto::verify_tls13_signature(message, certificate, signature, &self.0)
        }

        fn supported_verify_schemes(&self) -> Vec<SignatureScheme> {
            self.0.supported_schemes()
        }
    };
}

impl ServerCertVerifier for AnyKey {
    fn verify_server_cert(
        &self,
        _: &CertificateDer<'_>,
        _: &[CertificateDer<'_>],
        _: &ServerName<'_>,
        _: &[u8],
        _: UnixTime,
    ) -> Result<ServerCertVerified, rustls::Error> {
        Ok(ServerCertVerified::assertion())
    }

    verify_signatures!();
}

impl ClientCertVerifier for AnyKey {
    fn root_hint_subjects(&self) -> &[DistinguishedName] {
        &[]
    }

    fn verify_client_cert(
        &self,
        _: &CertificateDer<'_>,
        _: &[CertificateDer<'_>],
        _: UnixTime,
    ) -> Result<ClientCertVerified, rustls::Error> {
        Ok(ClientCertVerified::assertion())
    }

    verify_signatures!();
}
