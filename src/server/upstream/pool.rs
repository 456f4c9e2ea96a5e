//! Idle connections to upstreams. Each thread has its own, so none wakes another.

use std::{
    collections::BTreeMap,
    net::SocketAddr,
    sync::Arc,
    time::{Duration, Instant},
};

use http::{HeaderMap, HeaderName};

use super::link::Link;
use crate::server::{Lock, list};

/// Less than the minute after which many load balancers forget a connection.
const IDLE_TIME: Duration = Duration::from_secs(30);
/// For a request that cannot be sent again, and so must not meet a connection's closing. Servers
/// close idle ones unannounced: gunicorn after 2 s, uvicorn after 5 s.
const SAFE_IDLE_TIME: Duration = Duration::from_secs(1);
/// For each upstream and thread.
const MOST_IDLE: usize = 256;

const KEEP_ALIVE: HeaderName = HeaderName::from_static("keep-alive");

struct Idle {
    link: Link,
    since: Instant,
    /// For how long the upstream has said that it keeps the connection, less a margin.
    promised: Option<Duration>,
}

impl Idle {
    /// `usual` counts where the upstream has promised nothing.
    fn is_recent(&self, usual: Duration) -> bool {
        self.since.elapsed() < self.promised.unwrap_or(usual)
    }
}

/// Each upstream's connections, the last used one last.
#[derive(Default)]
pub struct Pool(Lock<BTreeMap<u64, Vec<Idle>>>);

impl Pool {
    pub(super) fn take(
        &self,
        id: u64,
        can_retry: bool,
        is_current: impl Fn(SocketAddr) -> bool,
    ) -> Option<Link> {
        let mut pool = self.0.lock();
        let idle = pool.get_mut(&id)?;
        let usual = if can_retry { IDLE_TIME } else { SAFE_IDLE_TIME };
        let recent = std::iter::from_fn(|| idle.pop_if(|last| last.is_recent(usual)));
        recent.map(|it| it.link).find(|link| link.sender.is_ready() && is_current(link.address))
    }

    /// Closes the connections that have been idle for too long, or that their upstream has left.
    pub fn sweep(&self) {
        self.0.lock().retain(|_, idle| {
            idle.retain(|it| it.is_recent(IDLE_TIME) && it.link.sender.is_ready());
            !idle.is_empty()
        });
    }
}

/// A connection's way back into its pool.
pub struct Lease {
    pool: Arc<Pool>,
    id: u64,
    promised: Option<Duration>,
}

impl Lease {
    /// `answer` is the headers of the connection's latest answer.
    pub(super) fn new(pool: Arc<Pool>, id: u64, answer: &HeaderMap) -> Self {
        let seconds = list::items(answer, KEEP_ALIVE)
            .find_map(|item| str::from_utf8(item.strip_prefix(b"timeout=")?).ok()?.parse().ok());
        let promised = seconds.map(|it: u64| Duration::from_secs(it.saturating_sub(1)));
        Self { pool, id, promised: promised.map(|time| time.min(IDLE_TIME)) }
    }

    pub(super) fn give_back(self, link: Link) {
        let mut pool = self.pool.0.lock();
        let idle = pool.entry(self.id).or_default();
        if idle.len() < MOST_IDLE {
            idle.push(Idle { link, since: Instant::now(), promised: self.promised });
        }
    }
}
