//! TLS for a registry, with the same check of certificates as the server's proxy has.
//!
//! ureq's own TLS takes no such check. It refuses a self-signed certificate from
//! `openssl req -x509`, even one that the user has named, and many private registries have one.

use std::{
    env, fmt, fs,
    io::{Read, Write},
    path::PathBuf,
    sync::Arc,
};

use rustls::{ClientConnection, StreamOwned};
use rustls_pki_types::ServerName;
use ureq::{
    Error,
    unversioned::transport::{
        Buffers, ConnectionDetails, Connector, Either, LazyBuffers, NextTimeout, Transport,
        TransportAdapter,
    },
};

use crate::server::Trust;

pub struct TlsConnector(Arc<Trust>);

impl TlsConnector {
    /// Trusts Mozilla's authorities, the system's, and those that Docker and podman have for `host`.
    pub fn new(host: &str) -> Self {
        // These include `SSL_CERT_FILE`.
        let mut trusted = rustls_native_certs::load_native_certs().certs;
        let system = ["/etc/docker", "/etc/containers"].map(PathBuf::from);
        let user = env::home_dir().map(|it| [it.join(".docker"), it.join(".config/containers")]);
        for dir in system.into_iter().chain(user.into_iter().flatten()) {
            let files = fs::read_dir(dir.join("certs.d").join(host)).into_iter().flatten();
            let files = files.flatten().map(|it| it.path());
            for file in files.filter(|it| it.extension() == Some("crt".as_ref())) {
                trusted.extend(rustls_native_certs::load_certs_from_paths(Some(&file), None).certs);
            }
        }
        Self(Trust::also(trusted))
    }
}

impl<In: Transport> Connector<In> for TlsConnector {
    type Out = Either<In, TlsTransport>;

    fn connect(
        &self,
        details: &ConnectionDetails,
        plain: Option<In>,
    ) -> Result<Option<Self::Out>, Error> {
        let plain = match plain {
            Some(plain) if details.needs_tls() => plain,
            other => return Ok(other.map(Either::A)),
        };
        let host = details.uri.host().unwrap_or_default().trim_matches(['[', ']']).to_owned();
        let name = ServerName::try_from(host).map_err(|it| Error::BadUri(it.to_string()))?;
        let mut tls =
            ClientConnection::new(self.0.config(), name).map_err(std::io::Error::other)?;
        let mut socket = TransportAdapter::new(plain.boxed(), details.current_time.clone());
        socket.set_timeout(details.timeout);
        tls.complete_io(&mut socket)?;
        let sizes = details.config;
        let buffers = LazyBuffers::new(sizes.input_buffer_size(), sizes.output_buffer_size());
        Ok(Some(Either::B(TlsTransport { stream: StreamOwned::new(tls, socket), buffers })))
    }
}

pub struct TlsTransport {
    stream: StreamOwned<ClientConnection, TransportAdapter>,
    buffers: LazyBuffers,
}

impl Transport for TlsTransport {
    fn buffers(&mut self) -> &mut dyn Buffers {
        &mut self.buffers
    }

    fn transmit_output(&mut self, amount: usize, timeout: NextTimeout) -> Result<(), Error> {
        self.stream.sock.set_timeout(timeout);
        self.stream.write_all(&self.buffers.output()[..amount])?;
        Ok(self.stream.flush()?)
    }

    fn await_input(&mut self, timeout: NextTimeout) -> Result<bool, Error> {
        self.stream.sock.set_timeout(timeout);
        let count = self.stream.read(self.buffers.input_append_buf())?;
        self.buffers.input_appended(count);
        Ok(count != 0)
    }

    fn is_open(&mut self) -> bool {
        self.stream.sock.get_mut().is_open()
    }

    fn is_tls(&self) -> bool {
        true
    }
}

// ureq requires `Debug`, for its log.
impl fmt::Debug for TlsConnector {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str("TlsConnector")
    }
}

impl fmt::Debug for TlsTransport {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str("TlsTransport")
    }
}
