//! An upstream's addresses, asked of the system when a request needs them.

use std::{
    io,
    net::{IpAddr, Ipv4Addr, Ipv6Addr, SocketAddr, ToSocketAddrs},
    sync::Arc,
    time::{Duration, Instant},
};

use arc_swap::ArcSwapOption;
use tokio::{
    sync::{Mutex, OwnedMutexGuard},
    task::{JoinHandle, spawn_blocking},
    time::timeout,
};

/// The system does not tell a record's lifetime. This is how late we may notice a move.
const FRESH_FOR: Duration = Duration::from_secs(1);
/// How long a request that may not need a new connection waits for the name server.
const PATIENCE: Duration = Duration::from_millis(100);

pub struct Resolver {
    host: String,
    port: u16,
    /// Set if the host is no name at all.
    fixed: Option<SocketAddr>,
    last: ArcSwapOption<Answer>,
    /// Held during a lookup, so that a name server that hangs takes one thread, not one a request.
    asking: Arc<Mutex<()>>,
}

struct Answer {
    at: Instant,
    addresses: io::Result<Vec<SocketAddr>>,
}

impl Resolver {
    pub fn new(host: String, port: u16) -> Arc<Self> {
        let fixed = host.parse().ok().map(|ip| SocketAddr::new(ip, port));
        Arc::new(Self { host, port, fixed, last: Default::default(), asking: Default::default() })
    }

    /// Where to open a new connection. An error completes "the upstream …".
    pub async fn addresses(self: &Arc<Self>) -> Result<Vec<SocketAddr>, String> {
        if let Some(address) = self.fixed {
            return Ok(vec![address]);
        }
        if !self.is_fresh() {
            let turn = self.asking.clone().lock_owned().await;
            if !self.is_fresh() {
                let _ = self.ask(turn).await;
            }
        }
        match self.last.load().as_ref().map(|answer| &answer.addresses) {
            Some(Ok(addresses)) => Ok(addresses.clone()),
            Some(Err(error)) => Err(format!("has a name that does not resolve: {error}")),
            None => Err("has a name that does not resolve".into()),
        }
    }

    /// Asks again if it is time, so that pooled connections do not outlive a move.
    pub async fn keep_current(self: &Arc<Self>) {
        if self.fixed.is_none()
            && !self.is_fresh()
            && let Ok(turn) = self.asking.clone().try_lock_owned()
        {
            let _ = Box::pin(timeout(PATIENCE, self.ask(turn))).await;
        }
    }

    /// While the name server fails, a connection that works is the best that we know.
    pub fn still_has(&self, address: SocketAddr) -> bool {
        let last = self.last.load();
        let addresses = last.as_ref().and_then(|answer| answer.addresses.as_ref().ok());
        addresses.is_none_or(|addresses| addresses.contains(&address))
    }

    fn is_fresh(&self) -> bool {
        self.last.load().as_ref().is_some_and(|answer| answer.at.elapsed() < FRESH_FOR)
    }

    fn ask(self: &Arc<Self>, turn: OwnedMutexGuard<()>) -> JoinHandle<()> {
        let this = self.clone();
        spawn_blocking(move || {
            let addresses = look_up(&this.host, this.port);
            this.last.store(Some(Arc::new(Answer { at: Instant::now(), addresses })));
            drop(turn);
        })
    }
}

/// Blocks while the system reads its hosts file and asks its name servers.
pub fn look_up(host: &str, port: u16) -> io::Result<Vec<SocketAddr>> {
    if let Ok(ip) = host.parse() {
        return Ok(vec![SocketAddr::new(ip, port)]);
    }
    // A scratch image may have no hosts file.
    if host == "localhost" {
        let loopback = [IpAddr::from(Ipv4Addr::LOCALHOST), Ipv6Addr::LOCALHOST.into()];
        return Ok(loopback.map(|ip| SocketAddr::new(ip, port)).into());
    }
    #[cfg(all(target_os = "linux", target_env = "gnu", target_feature = "crt-static"))]
    load_no_modules();
    Ok((host, port).to_socket_addrs()?.collect())
}

/// Keeps a static glibc to its built-in sources: the hosts file and DNS.
///
/// Otherwise it loads each module that the host's `nsswitch.conf` names, and with it the host's own
/// C library (strace shows both), which is safe only if that is the version that we were linked with.
#[cfg(all(target_os = "linux", target_env = "gnu", target_feature = "crt-static"))]
#[allow(unsafe_code)]
fn load_no_modules() {
    use std::ffi::{c_char, c_int};
    unsafe extern "C" {
        fn __nss_configure_lookup(database: *const c_char, sources: *const c_char) -> c_int;
    }
    static ONCE: std::sync::Once = std::sync::Once::new();
    // SAFETY: declared as in <nss.h>; both strings are static, and no lookup runs before this ends.
    ONCE.call_once(|| unsafe {
        __nss_configure_lookup(c"hosts".as_ptr(), c"files dns".as_ptr());
    });
}
