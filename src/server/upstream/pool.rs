//! Idle connections to upstreams. Each thread has its own, so none wakes another.

use std::{
    collections::BTreeMap,
    net::SocketAddr,
    sync::Arc,
    time::{Duration, Instant},
};

use super::wire::Link;
use crate::server::Lock;

/// Less than the minute after which many load balancers forget a connection.
const IDLE_TIME: Duration = Duration::from_secs(30);
/// For each upstream and thread.
const MOST_IDLE: usize = 256;

/// One upstream's connections with the end of their use, the last used one last.
type Idle = Vec<(Box<Link>, Instant)>;

#[derive(Default)]
pub struct Pool(Lock<BTreeMap<u64, Idle>>);

impl Pool {
    pub(super) fn take(
        &self,
        id: u64,
        is_current: impl Fn(SocketAddr) -> bool,
    ) -> Option<Box<Link>> {
        let mut pool = self.0.lock();
        let idle = pool.get_mut(&id)?;
        let mut links = std::iter::from_fn(|| idle.pop());
        links
            .find_map(|(mut link, _)| (link.is_quiet() && is_current(link.address)).then_some(link))
    }

    /// Closes the connections that have been idle for too long, or that their upstream has left.
    pub fn sweep(&self) {
        let now = Instant::now();
        self.0.lock().retain(|_, idle| {
            idle.retain_mut(|(link, until)| now < *until && link.is_quiet());
            !idle.is_empty()
        });
    }
}

/// A connection's way back into its pool.
pub struct Lease {
    pool: Arc<Pool>,
    id: u64,
    idle_time: Duration,
}

impl Lease {
    pub(super) fn new(pool: Arc<Pool>, id: u64) -> Self {
        Self { pool, id, idle_time: IDLE_TIME }
    }

    /// For an upstream that closes a connection after it has been idle for `time`.
    pub(super) fn at_most(self, time: Duration) -> Self {
        // Leave before the upstream does: a POST that meets its closing cannot be sent again.
        Self { idle_time: time.saturating_sub(Duration::from_secs(1)).min(self.idle_time), ..self }
    }

    pub(super) fn give_back(self, mut link: Box<Link>) {
        let mut pool = self.pool.0.lock();
        let idle = pool.entry(self.id).or_default();
        if idle.len() < MOST_IDLE && !self.idle_time.is_zero() {
            link.shrink();
            idle.push((link, Instant::now() + self.idle_time));
        }
    }
}
