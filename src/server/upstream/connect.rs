//! Opens a new connection to an upstream.

use std::{io, net::SocketAddr, time::Duration};

use rustls::CertificateError;
use socket2::SockRef;
use tokio::{net::TcpStream, task::JoinSet, time::timeout};
use tokio_rustls::TlsConnector;

use super::{
    Failure, Upstream,
    link::{Heeding, Link},
};
use crate::server::net;

/// Long enough for two lost packets, and short enough to try the next target.
const CONNECT_TIMEOUT: Duration = Duration::from_secs(5);
/// An address has this head start on the next one, as in RFC 8305.
const HEAD_START: Duration = Duration::from_millis(250);

impl Upstream {
    pub(super) async fn connect(&self) -> Result<Link, Failure> {
        let addresses = self.resolver.addresses().await.map_err(Failure::new)?;
        let connecting = async {
            let (stream, address) = first_to_accept(addresses).await.map_err(unreachable)?;
            let stream = Heeding(net::Stream::new(stream));
            let Some((trust, name)) = &self.tls else { return Link::new(stream, address).await };
            let secured = TlsConnector::from(trust.config()).connect(name.clone(), stream).await;
            Link::new(secured.map_err(|error| insecure(&error))?, address).await
        };
        let late = |_| Failure::timeout("accepted no connection within 5 s");
        timeout(CONNECT_TIMEOUT, connecting).await.map_err(late)?
    }
}

async fn first_to_accept(addresses: Vec<SocketAddr>) -> io::Result<(TcpStream, SocketAddr)> {
    let (mut waiting, mut attempts) = (addresses.into_iter(), JoinSet::new());
    let mut last_error = io::ErrorKind::AddrNotAvailable.into();
    loop {
        if let Some(address) = waiting.next() {
            attempts.spawn(async move { io::Result::Ok((open(address).await?, address)) });
        }
        match timeout(HEAD_START, attempts.join_next()).await {
            Ok(Some(ended)) => match ended? {
                Ok(connected) => return Ok(connected),
                Err(error) => last_error = error,
            },
            Ok(None) => return Err(last_error),
            Err(_) => {}
        }
    }
}

async fn open(address: SocketAddr) -> io::Result<TcpStream> {
    let stream = TcpStream::connect(address).await?;
    net::tune(&SockRef::from(&stream))?;
    Ok(stream)
}

fn unreachable(error: impl std::fmt::Display) -> Failure {
    Failure::new(format!("cannot be reached: {error}"))
}

/// In our own words, because the library's name the host.
fn insecure(error: &io::Error) -> Failure {
    use CertificateError::*;
    let Some(error) = error.get_ref().and_then(|inner| inner.downcast_ref()) else {
        return unreachable(error);
    };
    let problem = match error {
        rustls::Error::InvalidCertificate(problem) => problem,
        rustls::Error::InvalidMessage(_) => {
            return Failure::new("does not speak HTTPS; try `http://`");
        }
        other => return Failure::new(format!("failed the TLS handshake: {other}")),
    };
    const OR_ELSE: &str = "issue a new one, or pass `--proxy-insecure`";
    Failure::new(match problem {
        NotValidForNameContext { presented, .. } if presented.is_empty() => {
            format!("has a certificate with no subjectAltName, so it names no host; {OR_ELSE}")
        }
        NotValidForName | NotValidForNameContext { .. } => {
            "has a certificate for another name".into()
        }
        Expired | ExpiredContext { .. } => "has a certificate that has expired".into(),
        NotValidYet | NotValidYetContext { .. } => {
            "has a certificate that is not valid yet; check both clocks".into()
        }
        // rustls keeps the type of these two private.
        Other(why) if format!("{why:?}").contains("UnsupportedCertVersion") => {
            format!("has an X.509 version 1 certificate, which cannot be verified; {OR_ELSE}")
        }
        Other(why) if !format!("{why:?}").contains("CaUsedAsEndEntity") => {
            format!("has a certificate that cannot be used ({why}); {OR_ELSE}")
        }
        UnknownIssuer | BadSignature | Other(_) => {
            "has a certificate that is not trusted; give its authority with `--proxy-ca`".into()
        }
        other => format!("has a certificate that cannot be used ({other}); {OR_ELSE}"),
    })
}
