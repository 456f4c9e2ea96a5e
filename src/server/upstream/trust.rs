//! Which certificates an HTTPS upstream or a registry may show.

use std::{
    path::Path,
    sync::{Arc, OnceLock},
};

use rustls::{
    CertificateError, ClientConfig, DigitallySignedStruct, Error, RootCertStore, SignatureScheme,
    client::{
        danger::{HandshakeSignatureValid, ServerCertVerified, ServerCertVerifier},
        verify_server_cert_signed_by_trust_anchor, verify_server_name,
    },
    crypto::{self, WebPkiSupportedAlgorithms},
    server::ParsedCertificate,
};
use rustls_pki_types::{CertificateDer, ServerName, UnixTime};

use crate::{diagnostic::Result, server::net::tls};

#[derive(Default)]
pub struct Trust {
    extra: Vec<CertificateDer<'static>>,
    is_insecure: bool,
    /// Made on first use: reading the system's authorities takes longer than all the rest of start.
    config: OnceLock<Arc<ClientConfig>>,
}

impl Trust {
    /// The system's authorities, Mozilla's (a scratch image has none) and those in the file `ca`.
    pub fn new(ca: Option<&Path>, is_insecure: bool) -> Result<Arc<Self>> {
        let extra = ca.map(tls::certificates).transpose()?.unwrap_or_default();
        Ok(Arc::new(Self { extra, is_insecure, config: OnceLock::new() }))
    }

    /// The system's authorities, Mozilla's and `extra`.
    pub fn also(extra: Vec<CertificateDer<'static>>) -> Arc<Self> {
        Arc::new(Self { extra, ..Self::default() })
    }

    pub fn config(&self) -> Arc<ClientConfig> {
        let make = || {
            let verifier = Verifier {
                roots: (!self.is_insecure).then(|| self.roots()),
                extra: self.extra.clone(),
                algorithms: tls::provider().signature_verification_algorithms,
            };
            let builder = ClientConfig::builder_with_provider(tls::provider());
            let builder = builder.with_safe_default_protocol_versions();
            let builder = builder.expect("ring has suites for TLS 1.2 and 1.3").dangerous();
            builder
                .with_custom_certificate_verifier(Arc::new(verifier))
                .with_no_client_auth()
                .into()
        };
        self.config.get_or_init(make).clone()
    }

    fn roots(&self) -> RootCertStore {
        let mut roots = RootCertStore { roots: webpki_roots::TLS_SERVER_ROOTS.to_vec() };
        roots.add_parsable_certificates(rustls_native_certs::load_native_certs().certs);
        roots.add_parsable_certificates(self.extra.iter().cloned());
        roots
    }
}

#[derive(Debug)]
struct Verifier {
    /// `None` if the operator has opted out.
    roots: Option<RootCertStore>,
    extra: Vec<CertificateDer<'static>>,
    algorithms: WebPkiSupportedAlgorithms,
}

impl Verifier {
    /// A signature by a key that anyone could have made proves nothing. Checking it would only
    /// refuse the old certificates and short keys for which `insecure` is set.
    fn if_verifying(
        &self,
        check: impl FnOnce() -> Result<HandshakeSignatureValid, Error>,
    ) -> Result<HandshakeSignatureValid, Error> {
        if self.roots.is_some() { check() } else { Ok(HandshakeSignatureValid::assertion()) }
    }
}

impl ServerCertVerifier for Verifier {
    fn verify_server_cert(
        &self,
        shown: &CertificateDer<'_>,
        chain: &[CertificateDer<'_>],
        name: &ServerName<'_>,
        _ocsp: &[u8],
        now: UnixTime,
    ) -> Result<ServerCertVerified, Error> {
        if let Some(roots) = &self.roots {
            let (parsed, algorithms) = (ParsedCertificate::try_from(shown)?, self.algorithms.all);
            // First, because no authority helps a certificate that names another host.
            verify_server_name(&parsed, name)?;
            match verify_server_cert_signed_by_trust_anchor(&parsed, roots, chain, now, algorithms)
            {
                // `openssl req -x509` marks a self-signed certificate as an authority, which the
                // library refuses for a server. The operator has named this very certificate.
                Err(Error::InvalidCertificate(CertificateError::Other(_)))
                    if self.extra.contains(shown) => {}
                checked => checked?,
            }
        }
        Ok(ServerCertVerified::assertion())
    }

    fn verify_tls12_signature(
        &self,
        message: &[u8],
        certificate: &CertificateDer<'_>,
        signed: &DigitallySignedStruct,
    ) -> Result<HandshakeSignatureValid, Error> {
        self.if_verifying(|| {
            crypto::verify_tls12_signature(message, certificate, signed, &self.algorithms)
        })
    }

    fn verify_tls13_signature(
        &self,
        message: &[u8],
        certificate: &CertificateDer<'_>,
        signed: &DigitallySignedStruct,
    ) -> Result<HandshakeSignatureValid, Error> {
        self.if_verifying(|| {
            crypto::verify_tls13_signature(message, certificate, signed, &self.algorithms)
        })
    }

    fn supported_verify_schemes(&self) -> Vec<SignatureScheme> {
        self.algorithms.supported_schemes()
    }
}
