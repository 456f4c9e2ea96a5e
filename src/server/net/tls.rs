//! The server's certificate: from PEM files, or self-signed.

use std::{
    path::Path,
    sync::Arc,
    time::{Duration, SystemTime},
};

use rustls::{ServerConfig, crypto::CryptoProvider};
use rustls_pki_types::{CertificateDer, PrivateKeyDer, pem::PemObject};

use crate::{
    diagnostic::{Diagnostic, Result},
    files,
    server::{app::App, settings::Settings},
};

type Identity = (Vec<CertificateDer<'static>>, PrivateKeyDer<'static>);

#[expect(
    deprecated,
    reason = "ring has no post-quantum key exchange, but is small and links statically"
)]
pub fn provider() -> Arc<CryptoProvider> {
    Arc::new(rustls::crypto::ring::default_provider())
}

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
    let builder =
        ServerConfig::builder_with_provider(provider()).with_safe_default_protocol_versions();
    let config = builder.and_then(|it| it.with_no_client_auth().with_single_cert(chain, key));
    let mut config = config.map_err(|error| {
        Diagnostic::error(format!("the certificate and key cannot be used together: {error}"))
            .hint("the chain must begin with the server's own certificate, made for this key")
    })?;
    config.alpn_protocols = vec![b"h2".to_vec(), b"http/1.1".to_vec()];
    Ok(Some(Arc::new(config)))
}

pub fn certificates(path: &Path) -> Result<Vec<CertificateDer<'static>>> {
    let pem = files::read_text(path)?.into_bytes();
    match CertificateDer::pem_slice_iter(&pem).collect::<Result<Vec<_>, _>>() {
        Ok(certificates) if !certificates.is_empty() => Ok(certificates),
        _ => Err(Diagnostic::error(format!("`{}` holds no certificate", path.display()))
            .hint("give a PEM file, with `-----BEGIN CERTIFICATE-----`")
            .into()),
    }
}

fn private_key(path: &Path) -> Result<PrivateKeyDer<'static>> {
    PrivateKeyDer::from_pem_slice(&files::read_text(path)?.into_bytes()).map_err(|_| {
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
