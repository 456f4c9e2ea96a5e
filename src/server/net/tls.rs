//! Certificates: the server's own, and those that it trusts.

use std::{
    path::Path,
    sync::Arc,
    time::{Duration, SystemTime},
};

use rustls::{
    ClientConfig, DigitallySignedStruct, RootCertStore, ServerConfig, SignatureScheme,
    client::danger::{HandshakeSignatureValid, ServerCertVerified, ServerCertVerifier},
    crypto::{self, WebPkiSupportedAlgorithms, ring},
};
use rustls_pki_types::{CertificateDer, PrivateKeyDer, ServerName, UnixTime, pem::PemObject};

use crate::{
    diagnostic::{Diagnostic, IoContext, Result},
    server::{app::App, settings::Settings},
};

type Identity = (Vec<CertificateDer<'static>>, PrivateKeyDer<'static>);

pub fn server_config(settings: &Settings, old: Option<&App>) -> Result<Option<Arc<ServerConfig>>> {
    let (chain, key) = match (&settings.certificate, old) {
        _ if !settings.process.https => return Ok(None),
        (Some((chain, key)), _) => (certificates(chain)?, private_key(key)?),
        // A new self-signed certificate would have every visitor accept it again.
        (None, Some(old)) => return Ok(old.tls.clone()),
        (None, None) => self_signed(&settings.process.host).map_err(|error| {
            Diagnostic::error(format!("cannot make a self-signed certificate: {error}"))
                .hint("pass your own with `--tls-cert` and `--tls-key`")
        })?,
    };
    let config = ServerConfig::builder().with_no_client_auth().with_single_cert(chain, key);
    let mut config = config.map_err(|error| {
        Diagnostic::error(format!("the certificate and key cannot be used together: {error}"))
            .hint("the chain must begin with the server's own certificate, made for this key")
    })?;
    config.alpn_protocols = vec![b"h2".to_vec(), b"http/1.1".to_vec()];
    Ok(Some(Arc::new(config)))
}

pub fn certificates(path: &Path) -> Result<Vec<CertificateDer<'static>>> {
    let pem = std::fs::read(path).or_cannot("read", path)?;
    match CertificateDer::pem_slice_iter(&pem).collect::<Result<Vec<_>, _>>() {
        Ok(certificates) if !certificates.is_empty() => Ok(certificates),
        _ => Err(Diagnostic::error(format!("`{}` holds no certificate", path.display()))
            .hint("give a PEM file, with `-----BEGIN CERTIFICATE-----`")
            .into()),
    }
}

fn private_key(path: &Path) -> Result<PrivateKeyDer<'static>> {
    PrivateKeyDer::from_pem_slice(&std::fs::read(path).or_cannot("read", path)?).map_err(|_| {
        Diagnostic::error(format!("`{}` holds no private key", path.display()))
            .hint("give `--tls-key` a PEM file with no passphrase")
            .into()
    })
}

fn self_signed(host: &str) -> Result<Identity, rcgen::Error> {
    const DAY: Duration = Duration::from_secs(86_400);
    let mut names = ["localhost", "127.0.0.1", "::1"].map(String::from).to_vec();
    if !names.iter().any(|name| name == host) {
        names.push(host.to_owned());
    }
    let mut params = rcgen::CertificateParams::new(names)?;
    params.distinguished_name.push(rcgen::DnType::CommonName, "unbake self-signed");
    // Apple's systems refuse a certificate that lasts over 825 days, or that names no purpose.
    params.not_before = (SystemTime::now() - DAY).into();
    params.not_after = (SystemTime::now() + 365 * DAY).into();
    params.extended_key_usages = vec![rcgen::ExtendedKeyUsagePurpose::ServerAuth];
    let key = rcgen::KeyPair::generate()?;
    Ok((vec![params.self_signed(&key)?.into()], key.into()))
}

/// Trusts the system's authorities, Mozilla's (a scratch image has none) and `extra`.
pub fn verifying(extra: &[CertificateDer<'static>]) -> ClientConfig {
    let mut roots = RootCertStore { roots: webpki_roots::TLS_SERVER_ROOTS.to_vec() };
    roots.add_parsable_certificates(rustls_native_certs::load_native_certs().certs);
    roots.add_parsable_certificates(extra.iter().cloned());
    ClientConfig::builder().with_root_certificates(roots).with_no_client_auth()
}

pub fn trusting_anyone() -> ClientConfig {
    let verifier = Anyone(ring::default_provider().signature_verification_algorithms);
    let builder = ClientConfig::builder().dangerous();
    builder.with_custom_certificate_verifier(Arc::new(verifier)).with_no_client_auth()
}

#[derive(Debug)]
struct Anyone(WebPkiSupportedAlgorithms);

impl ServerCertVerifier for Anyone {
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

    fn verify_tls12_signature(
        &self,
        message: &[u8],
        certificate: &CertificateDer<'_>,
        signed: &DigitallySignedStruct,
    ) -> Result<HandshakeSignatureValid, rustls::Error> {
        crypto::verify_tls12_signature(message, certificate, signed, &self.0)
    }

    fn verify_tls13_signature(
        &self,
        message: &[u8],
        certificate: &CertificateDer<'_>,
        signed: &DigitallySignedStruct,
    ) -> Result<HandshakeSignatureValid, rustls::Error> {
        crypto::verify_tls13_signature(message, certificate, signed, &self.0)
    }

    fn supported_verify_schemes(&self) -> Vec<SignatureScheme> {
        self.0.supported_schemes()
    }
}
