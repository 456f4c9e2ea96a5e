//! Idle connections to upstreams. Each thread has its own, so none wakes another.

use std::{
    collections::BTreeMap,
    net::SocketAddr,
    sync::Arc,
    time::{Duration, Instant},
};

use http::HeaderMap;
use hyper::client::conn::http1::SendRequest;

use crate::server::{Lock, body::Body};

/// Less than the minute after which many load balancers forget a connection.
const IDLE_TIME: Duration = Duration::from_secs(30);
/// For each upstream and thread.
const MOST_IDLE: usize = 256;

pub struct Link {
    pub sender: SendRequest<Body>,
    pub address: SocketAddr,
}

/// Each upstream's connections with the end of their use, the last used one last.
#[derive(Default)]
pub struct Pool(Lock<BTreeMap<u64, Vec<(Link, Instant)>>>);

impl Pool {
    pub(super) fn take(&self, id: u64, is_current: impl Fn(SocketAddr) -> bool) -> Option<Link> {
        let mut pool = self.0.lock();
        let idle = pool.get_mut(&id)?;
        // One that is not ready was left in the middle of a message, and is about to close.
        let mut links = std::iter::from_fn(|| idle.pop()).map(|(link, _)| link);
        links.find(|link| link.sender.is_ready() && is_current(link.address))
    }

    /// Closes the connections that have been idle for too long.
    pub fn sweep(&self) {
        let now = Instant::now();
        self.0.lock().retain(|_, idle| {
            idle.retain(|(link, until)| now < *until && !link.sender.is_closed());
            !idle.is_empty()
        });
    }
}

/// A connection whose answer is still being read. Dropping this returns it to the pool.
pub struct Lease {
    pool: Arc<Pool>,
    id: u64,
    link: Option<Link>,
    idle_time: Duration,
}

impl Lease {
    pub(super) fn new(pool: Arc<Pool>, id: u64, link: Link, answer: &HeaderMap) -> Self {
        // Leave before the upstream does: a POST that meets its closing cannot be sent again.
        let announced = announced_seconds(answer).map(|it| it.saturating_sub(1));
        let idle_time = announced.map_or(IDLE_TIME, Duration::from_secs).min(IDLE_TIME);
        Self { pool, id, link: Some(link), idle_time }
    }
}

impl Drop for Lease {
    fn drop(&mut self) {
        let mut pool = self.pool.0.lock();
        let idle = pool.entry(self.id).or_default();
        if idle.len() < MOST_IDLE && !self.idle_time.is_zero() {
            idle.extend(self.link.take().map(|link| (link, Instant::now() + self.idle_time)));
        }
    }
}

/// Reads `Keep-Alive: timeout=5, max=100`.
fn announced_seconds(answer: &HeaderMap) -> Option<u64> {
    let mut parameters = answer.get("keep-alive")?.to_str().ok()?.split(',');
    parameters.find_map(|parameter| parameter.trim().strip_prefix("timeout=")?.parse().ok())
}
