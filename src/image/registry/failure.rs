//! Why a request failed, and whether the same one may succeed later.

use std::{io, time::Duration};

use http::StatusCode;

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

/// Whether a server spoke TLS, and showed a certificate that we do not trust.
pub fn is_about_certificate(error: &ureq::Error) -> bool {
    let tls = match error {
        ureq::Error::Io(error) => error.get_ref().and_then(|inner| inner.downcast_ref()),
        ureq::Error::Rustls(error) => Some(error),
        _ => None,
    };
    matches!(tls, Some(rustls::Error::InvalidCertificate(_)))
}

impl From<ureq::Error> for Failure {
    fn from(error: ureq::Error) -> Self {
        match error {
            _ if is_about_certificate(&error) => Self::refused(
                error.to_string().trim_start_matches("io: "),
                "name the certificate of its authority in SSL_CERT_FILE, or put it where Docker does: /etc/docker/certs.d/HOST/ca.crt",
            ),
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
