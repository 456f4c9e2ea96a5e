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
use http::StatusCode;
use http_body::{Body, Frame, SizeHint};
use hyper::upgrade::OnUpgrade;
use hyper_util::rt::TokioIo;

use crate::server::{
    Lock,
    net::{Activity, Wait},
};

/// A body on its way through, with something that must see each step.
pub struct Relay<B, W> {
    pub body: B,
    pub watcher: W,
}

pub trait Watcher: Unpin {
    /// `is_last` says that no frame follows. An error ends the body.
    fn saw(&mut self, polled: &Polled, is_last: bool) -> io::Result<()>;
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
    fn saw(&mut self, polled: &Polled, _: bool) -> io::Result<()> {
        if let Some(activity) = &self.multiplexed {
            self.wait = polled.is_pending().then(|| activity.wait());
        }
        Ok(())
    }
}

/// How an upload is going. The wait for an answer counts from its last step.
pub struct Progress(Lock<Upload>);

#[derive(Default)]
struct Upload {
    last_step: Option<Instant>,
    /// How many more bytes the limit allows.
    room: u64,
    waits_for_client: bool,
    is_whole: bool,
    fault: Option<StatusCode>,
}

impl Progress {
    pub fn new(limit: u64) -> Arc<Self> {
        Arc::new(Self(Lock(Upload { room: limit, ..Upload::default() }.into())))
    }

    /// How much of `limit` is left since the last step.
    pub fn time_left(&self, limit: Duration) -> Option<Duration> {
        limit.checked_sub(self.0.lock().last_step?.elapsed())
    }

    pub fn waits_for_client(&self) -> bool {
        self.0.lock().waits_for_client
    }

    pub fn is_whole(&self) -> bool {
        self.0.lock().is_whole
    }

    /// The answer for a client whose body broke off, or went past the limit.
    pub fn fault(&self) -> Option<StatusCode> {
        self.0.lock().fault
    }
}

impl Watcher for Arc<Progress> {
    fn saw(&mut self, polled: &Polled, is_last: bool) -> io::Result<()> {
        let mut upload = self.0.lock();
        // To be asked again, as when the answer wakes the connection's task, is no step.
        if !polled.is_pending() || !upload.waits_for_client {
            upload.last_step = Some(Instant::now());
        }
        (upload.waits_for_client, upload.is_whole) = (polled.is_pending(), is_last);
        match polled {
            Poll::Ready(Some(Err(_))) => upload.fault = Some(StatusCode::BAD_REQUEST),
            Poll::Ready(Some(Ok(frame))) => {
                let len = frame.data_ref().map_or(0, Bytes::len) as u64;
                let Some(room) = upload.room.checked_sub(len) else {
                    upload.fault = Some(StatusCode::PAYLOAD_TOO_LARGE);
                    return Err(io::ErrorKind::FileTooLarge.into());
                };
                upload.room = room;
            }
            _ => {}
        }
        Ok(())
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
        let is_last = matches!(polled, Poll::Ready(None)) || self.body.is_end_stream();
        self.watcher.saw(&polled, is_last)?;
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
pub async fn tunnel(client: OnUpgrade, upstream: OnUpgrade, _wait: Wait) {
    if let Ok(mut client) = client.await.map(TokioIo::new)
        && let Ok(mut upstream) = upstream.await.map(TokioIo::new)
    {
        // Either end may leave in any way that it likes.
        let _ = tokio::io::copy_bidirectional(&mut client, &mut upstream).await;
    }
}
