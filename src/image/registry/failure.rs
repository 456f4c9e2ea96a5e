//! Why a request failed, and whether the same one may succeed later.

use std::{io, time::Duration};

use http::StatusCode;
use rustls::CertificateError;

use crate::diagnostic::Error;

pub type Attempt<T> = Result<T, Failure>;

pub enum Failure {
    /// `wait` is what the registry has asked for.
    Passing {
        cause: String,
        wait: Option<Duration>,
    },
    Refused {
        cause: String,
        hint: String,
    },
    /// It is not the registry's, and has its own message.
    Other(Error),
}

impl Failure {
    pub fn passing(cause: impl Into<String>) -> Self {
        Self::Passing { cause: cause.into(), wait: None }
    }

    pub fn refused(cause: impl Into<String>, hint: impl Into<String>) -> Self {
        Self::Refused { cause: cause.into(), hint: hint.into() }
    }
}

pub fn may_pass(status: StatusCode) -> bool {
    matches!(status.as_u16(), 408 | 429 | 500 | 502..=504)
}

/// What is wrong with the certificate, if a server spoke TLS and showed one that we do not trust.
pub fn about_certificate(error: &ureq::Error) -> Option<&CertificateError> {
    let ureq::Error::Io(error) = error else { return None };
    match error.get_ref()?.downcast_ref()? {
        rustls::Error::InvalidCertificate(problem) => Some(problem),
        _ => None,
    }
}

/// `text` from another program, shortened, and with nothing that would steer a terminal.
pub fn printable(text: &str) -> String {
    text.chars().map(|c| if c.is_control() { ' ' } else { c }).take(1000).collect()
}

fn untrusted(problem: &CertificateError) -> Failure {
    let cause = format!("its certificate is not valid: {problem}");
    match problem {
        CertificateError::NotValidForNameContext { .. } => Failure::refused(
            cause,
            "use a name from the certificate's subjectAltName; its CN does not count",
        ),
        CertificateError::Expired
        | CertificateError::ExpiredContext { .. }
        | CertificateError::NotValidYetContext { .. } => {
            Failure::refused(cause, "renew the certificate, or set this machine's clock")
        }
        _ => Failure::refused(
            format!("its certificate is not trusted: {problem}"),
            "name that certificate or its authority's in SSL_CERT_FILE, or put it where Docker does: /etc/docker/certs.d/HOST/ca.crt",
        ),
    }
}

impl From<ureq::Error> for Failure {
    fn from(error: ureq::Error) -> Self {
        if let Some(problem) = about_certificate(&error) {
            return untrusted(problem);
        }
        match error {
            ureq::Error::Io(error) => error.into(),
            // Its text has the whole URL, which may be signed.
            ureq::Error::BadUri(_) => Self::refused(
                "it named a URL that is not valid",
                "check the registry's own address in its settings",
            ),
            error => Self::passing(error.to_string()),
        }
    }
}

impl From<io::Error> for Failure {
    fn from(error: io::Error) -> Self {
        match error.kind() {
            io::ErrorKind::InvalidData => Self::refused(
                format!("its answer is not HTTPS: {error}"),
                "give the registry a certificate: plain HTTP is only for localhost, 127.0.0.1 and [::1]",
            ),
            io::ErrorKind::StorageFull => Self::refused(error.to_string(), "free some space here"),
            _ => Self::passing(error.to_string()),
        }
    }
}

impl From<Error> for Failure {
    fn from(error: Error) -> Self {
        Self::Other(error)
    }
}
