//! What flows once a request is under way: bodies in both directions, and WebSockets.

use std::{
    error::Error,
    io,
    pin::Pin,
    sync::Arc,
    task::{Context, Poll},
    time::{Duration, Instant},
};

use bytes::Bytes;
use http_body::{Body, Frame, SizeHint};
use hyper::upgrade::OnUpgrade;
use hyper_util::rt::TokioIo;
use tokio::io::AsyncWriteExt;

use crate::server::{
    Lock,
    net::{Activity, Wait},
    upstream::Stream,
};

/// A body on its way through, with something that must see each step.
pub struct Relay<B, W> {
    pub body: B,
    pub watcher: W,
}

pub trait Watcher: Unpin {
    fn saw(&mut self, polled: &Polled);
}

type Polled = Poll<Option<io::Result<Frame<Bytes>>>>;

/// Keeps a client's connection open while its answer, such as an event stream, is quiet.
pub struct Busy {
    wait: Option<Wait>,
    /// An HTTP/2 client stops reading without blocking its socket. So that it can time out, its
    /// connection counts as busy only while the upstream has nothing for it.
    multiplexed: Option<Arc<Activity>>,
}

impl Busy {
    pub fn new(activity: &Arc<Activity>) -> Self {
        let multiplexed = activity.is_multiplexed().then(|| activity.clone());
        Self { wait: multiplexed.is_none().then(|| activity.wait()), multiplexed }
    }
}

impl Watcher for Busy {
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
        // To be asked again, as when a timer wakes the request's task, is no step.
        if polled.is_pending() && self.waits_for_client() {
            return;
        }
        let is_broken = matches!(polled, Poll::Ready(Some(Err(_))));
        let step = Step { at: Instant::now(), waits_for_client: polled.is_pending(), is_broken };
        *self.0.lock() = Some(step);
    }
}

impl<B, W: Watcher> Body for Relay<B, W>
where
    B: Body<Data = Bytes, Error: Error + Send + Sync + 'static> + Unpin,
{
    type Data = Bytes;
    type Error = io::Error;

    fn poll_frame(
        mut self: Pin<&mut Self>,
        cx: &mut Context<'_>,
    ) -> Poll<Option<io::Result<Frame<Bytes>>>> {
        let polled = Pin::new(&mut self.body).poll_frame(cx).map_err(io::Error::other);
        self.watcher.saw(&polled);
        polled
    }

    fn is_end_stream(&self) -> bool {
        self.body.is_end_stream()
    }

    fn size_hint(&self) -> SizeHint {
        self.body.size_hint()
    }
}

/// Copies both ways until both ends are done. `_wait` keeps an idle WebSocket open.
pub async fn tunnel(
    client: OnUpgrade,
    (mut upstream, early): (Box<dyn Stream>, Bytes),
    _wait: Wait,
) {
    if let Ok(mut client) = client.await.map(TokioIo::new)
        && client.write_all(&early).await.is_ok()
        && client.flush().await.is_ok()
    {
        drop(early);
        // Either end may leave in any way that it likes.
        let _ = tokio::io::copy_bidirectional(&mut client, &mut upstream).await;
    }
}
