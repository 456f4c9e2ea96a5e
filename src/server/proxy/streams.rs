//! What flows once a request is under way: bodies in both directions, and WebSockets.

use std::{
    io,
    pin::Pin,
    sync::Arc,
    task::{Context, Poll},
    time::{Duration, Instant},
};

use bytes::Bytes;
use http_body::{Body, Frame, SizeHint};
use hyper::{body::Incoming, upgrade::OnUpgrade};
use hyper_util::rt::TokioIo;

use crate::server::{
    Lock,
    net::{Activity, Wait},
    upstream::Lease,
};

/// A body on its way through, with something that must see each step or live as long.
pub struct Relay<W> {
    pub body: Incoming,
    pub watcher: W,
}

pub trait Watcher: Unpin {
    fn saw(&mut self, polled: &Polled);
}

type Polled = Poll<Option<hyper::Result<Frame<Bytes>>>>;

/// An answer keeps its upstream connection, and a quiet event stream keeps its client's.
pub struct Download {
    _lease: Lease,
    wait: Option<Wait>,
    /// An HTTP/2 client stops reading without blocking its socket. So that it can time out, its
    /// connection counts as busy only while the upstream has nothing for it.
    multiplexed: Option<Arc<Activity>>,
}

impl Download {
    pub fn new(lease: Lease, activity: &Arc<Activity>) -> Self {
        let multiplexed = activity.is_multiplexed().then(|| activity.clone());
        Self { _lease: lease, wait: multiplexed.is_none().then(|| activity.wait()), multiplexed }
    }
}

impl Watcher for Download {
    fn saw(&mut self, polled: &Polled) {
        if let Some(activity) = &self.multiplexed {
            self.wait = polled.is_pending().then(|| activity.wait());
        }
    }
}

/// How an upload is going. The wait for an answer counts from its last step.
pub struct Progress(Lock<Option<Step>>);

#[derive(Clone, Copy)]
struct Step {
    at: Instant,
    waits_for_client: bool,
    is_broken: bool,
}

impl Progress {
    pub fn new() -> Arc<Self> {
        Arc::new(Self(Lock::default()))
    }

    /// How much of `limit` is left since the last step.
    pub fn time_left(&self, limit: Duration) -> Option<Duration> {
        limit.checked_sub(self.0.lock().as_ref()?.at.elapsed())
    }

    pub fn waits_for_client(&self) -> bool {
        self.0.lock().is_some_and(|step| step.waits_for_client)
    }

    pub fn is_broken(&self) -> bool {
        self.0.lock().is_some_and(|step| step.is_broken)
    }
}

impl Watcher for Arc<Progress> {
    fn saw(&mut self, polled: &Polled) {
        let is_broken = matches!(polled, Poll::Ready(Some(Err(_))));
        let step = Step { at: Instant::now(), waits_for_client: polled.is_pending(), is_broken };
        *self.0.lock() = Some(step);
    }
}

impl<W: Watcher> Body for Relay<W> {
    type Data = Bytes;
    type Error = io::Error;

    fn poll_frame(
        mut self: Pin<&mut Self>,
        cx: &mut Context<'_>,
    ) -> Poll<Option<io::Result<Frame<Bytes>>>> {
        let polled = Pin::new(&mut self.body).poll_frame(cx);
        self.watcher.saw(&polled);
        polled.map_err(io::Error::other)
    }

    fn is_end_stream(&self) -> bool {
        self.body.is_end_stream()
    }

    fn size_hint(&self) -> SizeHint {
        self.body.size_hint()
    }
}

/// Copies both ways until both ends are done. `_wait` keeps an idle WebSocket open.
pub async fn tunnel(client: OnUpgrade, upstream: OnUpgrade, _wait: Wait) {
    if let Ok((client, upstream)) = tokio::try_join!(client, upstream) {
        let (mut client, mut upstream) = (TokioIo::new(client), TokioIo::new(upstream));
        // Either end may leave in any way that it likes.
        let _ = tokio::io::copy_bidirectional(&mut client, &mut upstream).await;
    }
}
