//! Accepts connections, within the limits, and deals them out to the threads.

use std::{
    io,
    net::{Ipv4Addr, SocketAddr},
    sync::{Arc, atomic::Ordering::Relaxed},
    time::Duration,
};

use http::StatusCode;
use socket2::{Domain, TcpKeepalive, Type};
use tokio::{
    io::{AsyncRead, AsyncWrite, AsyncWriteExt},
    net::{TcpListener, TcpStream},
    sync::Semaphore,
    time::{sleep, timeout},
};

use super::worker::{Shared, Worker};
use crate::{
    diagnostic::{Diagnostic, Result},
    server::{observe::warn, upstream},
};

/// The address that a host's name stands for. Where it has several, IPv4 reaches most clients.
pub fn address_of(host: &str, port: u16) -> Result<SocketAddr> {
    let found = upstream::look_up(host, port).ok().and_then(|all| all.into_iter().min());
    found.ok_or_else(|| {
        Diagnostic::error(format!("the host `{host}` has no address"))
            .hint("set `--host` or `HOST` to 127.0.0.1, or to :: for every interface")
            .into()
    })
}

/// `flag` is the one that chooses the port.
pub fn bind(host: &str, port: u16, flag: &str) -> Result<TcpListener> {
    let address = address_of(host, port)?;
    listen(address).map_err(|error| {
        let problem = Diagnostic::error(format!("cannot listen on {address}: {error}"));
        problem
            .hint(match error.kind() {
                io::ErrorKind::AddrInUse => {
                    format!("stop what uses the port, or pass another `{flag}`")
                }
                io::ErrorKind::PermissionDenied => format!("pass a `{flag}` of 1024 or above"),
                _ => "set `--host` or `HOST` to an address of this machine, such as 0.0.0.0".into(),
            })
            .into()
    })
}

fn listen(address: SocketAddr) -> io::Result<TcpListener> {
    let socket = match socket2::Socket::new(Domain::for_address(address), Type::STREAM, None) {
        // `::` is every address of both families, so on a host without IPv6 it is those of IPv4.
        Err(_) if address.is_ipv6() && address.ip().is_unspecified() => {
            return listen((Ipv4Addr::UNSPECIFIED, address.port()).into());
        }
        socket => socket?,
    };
    // On Windows this option would let two servers share a port.
    socket.set_reuse_address(cfg!(unix))?;
    if address.is_ipv6() {
        socket.set_only_v6(false)?;
    }
    // Accepted sockets inherit this.
    tune(&socket)?;
    socket.set_nonblocking(true)?;
    socket.bind(&address.into())?;
    socket.listen(i32::from(u16::MAX))?;
    TcpListener::from_std(socket.into())
}

/// Small writes leave at once, and probes find the dead peers of quiet WebSockets.
pub fn tune(socket: &socket2::Socket) -> io::Result<()> {
    socket.set_tcp_nodelay(true)?;
    socket.set_tcp_keepalive(&TcpKeepalive::new().with_time(Duration::from_secs(60)))
}

/// A place among the open connections.
pub struct Admission(Arc<Shared>);

impl Drop for Admission {
    fn drop(&mut self) {
        self.0.open.fetch_sub(1, Relaxed);
    }
}

pub struct Listener {
    socket: TcpListener,
    workers: Vec<Arc<Worker>>,
    turn: usize,
    limit: usize,
    reason: Arc<str>,
    /// Refusals under way. They hold descriptors too.
    refusals: Arc<Semaphore>,
}

impl Listener {
    pub fn new(socket: TcpListener, workers: Vec<Arc<Worker>>, wanted: usize) -> Self {
        let descriptors = raise_descriptor_limit();
        // Files, upstreams and reloads need descriptors while the clients are at their limit.
        let spare = (descriptors / 2).min(128 + 4 * workers.len());
        let limit = wanted.min(descriptors - spare);
        let source = if limit < wanted { "ulimit -n" } else { "--max-connections" };
        let reason = format!("the limit of {limit} open connections is reached ({source})").into();
        let refusals = Arc::new(Semaphore::new(spare / 4));
        Self { socket, workers, turn: 0, limit, reason, refusals }
    }

    pub async fn accept_forever(&mut self) {
        loop {
            match self.socket.accept().await {
                Ok((stream, peer)) => self.admit(stream, peer),
                Err(error) if error.kind() == io::ErrorKind::ConnectionAborted => {}
                Err(error) => {
                    // Out of descriptors, most likely. Clients wait in the backlog until one is free.
                    warn(format_args!("cannot accept a connection: {error}"));
                    sleep(Duration::from_millis(50)).await;
                }
            }
        }
    }

    /// Stops listening. Clients in the backlog believe that they are connected, so they are served.
    pub fn close(mut self) {
        while let Ok((socket, peer)) = socket2::SockRef::from(&self.socket).accept() {
            let stream =
                socket.set_nonblocking(true).and_then(|()| TcpStream::from_std(socket.into()));
            if let (Ok(stream), Some(peer)) = (stream, peer.as_socket()) {
                self.admit(stream, peer);
            }
        }
    }

    fn admit(&mut self, stream: TcpStream, peer: SocketAddr) {
        self.turn = (self.turn + 1) % self.workers.len();
        let worker = &self.workers[self.turn];
        let shared = &worker.shared;
        if shared.open.load(Relaxed) < self.limit {
            shared.open.fetch_add(1, Relaxed);
            return worker.adopt(stream, peer.ip().to_canonical(), Admission(shared.clone()));
        }
        shared.events.refused.fetch_add(1, Relaxed);
        warn(format_args!("refusing connections: {}", self.reason));
        // Over TLS the text would take a handshake, which is the work that the limit is to spare.
        if let (false, Ok(permit)) =
            (shared.process.https, self.refusals.clone().try_acquire_owned())
        {
            let reason = self.reason.clone();
            tokio::spawn(async move {
                refuse(stream, StatusCode::SERVICE_UNAVAILABLE, &reason).await;
                drop(permit);
            });
        }
    }
}

/// Answers without reading a request, and closes.
pub async fn refuse(
    mut stream: impl AsyncRead + AsyncWrite + Unpin,
    status: StatusCode,
    why: &str,
) {
    let text = format!("{status}: {why}\n");
    let response = format!(
        "HTTP/1.1 {status}\r\nconnection: close\r\ncache-control: no-store\r\n\
         content-type: text/plain\r\ncontent-length: {}\r\n\r\n{text}",
        text.len()
    );
    let _ = timeout(Duration::from_secs(1), async {
        stream.write_all(response.as_bytes()).await?;
        stream.shutdown().await?;
        // To close with bytes unread would reset the connection, and take the answer with it.
        tokio::io::copy(&mut stream, &mut tokio::io::sink()).await
    })
    .await;
}

/// Takes all the descriptors that the system allows, and says how many that is.
#[cfg(unix)]
fn raise_descriptor_limit() -> usize {
    use rustix::process::{Resource::Nofile, Rlimit, getrlimit, setrlimit};
    let maximum = getrlimit(Nofile).maximum;
    // macOS reports no maximum, but refuses more than this.
    let _ = setrlimit(Nofile, Rlimit { current: maximum.or(Some(10_240)), maximum });
    getrlimit(Nofile).current.and_then(|limit| limit.try_into().ok()).unwrap_or(usize::MAX)
}

#[cfg(not(unix))]
fn raise_descriptor_limit() -> usize {
    usize::MAX
}
