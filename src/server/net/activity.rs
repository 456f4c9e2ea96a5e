//! What a connection has been doing. One sweep per thread reads it, in place of a timer per request.

use std::{
    sync::{
        Arc, LazyLock, OnceLock, Weak,
        atomic::{AtomicBool, AtomicU32, AtomicU64, Ordering::Relaxed},
    },
    task::Context,
    time::{Duration, Instant},
};

use futures_util::{FutureExt, task::AtomicWaker};
use tokio::{io::Interest, net::tcp::OwnedWriteHalf};

/// A client that closes its side with its request may still be reading, as `nc` does. TCP cannot
/// tell it from one that has left, so it gets this long for each step of its answer.
const HALF_CLOSED_PATIENCE: Duration = Duration::from_secs(10);
/// One that closes later than this after its last byte has left.
const WITH_ITS_REQUEST: Duration = Duration::from_secs(1);

/// A point in time that costs a request no reading of the clock: it is marked as "just now", and
/// the first sweep to see it writes the time. So a timeout is late by at most one sweep.
#[derive(Default)]
struct Moment(AtomicU64);

impl Moment {
    const NEVER: u64 = 0;
    const JUST_NOW: u64 = 1;

    fn just_now() -> Self {
        Self(Self::JUST_NOW.into())
    }

    fn mark(&self) {
        self.0.store(Self::JUST_NOW, Relaxed);
    }

    fn renew(&self) {
        if self.is_set() {
            self.mark();
        }
    }

    fn clear(&self) {
        self.0.store(Self::NEVER, Relaxed);
    }

    fn is_set(&self) -> bool {
        self.0.load(Relaxed) != Self::NEVER
    }

    fn is_older_than(&self, age: Duration) -> bool {
        static START: LazyLock<Instant> = LazyLock::new(Instant::now);
        let now = START.elapsed().as_millis() as u64 + Self::JUST_NOW + 1;
        match self.0.compare_exchange(Self::JUST_NOW, now, Relaxed, Relaxed) {
            Ok(_) | Err(Self::NEVER) => false,
            Err(then) => Duration::from_millis(now.saturating_sub(then)) >= age,
        }
    }
}

#[derive(Default)]
pub struct Activity {
    /// When the first byte of a head that is still incomplete came.
    head_began: Moment,
    /// When the client last took bytes, or a wait for us ended.
    progressed: Moment,
    /// When the client last sent bytes.
    heard: Moment,
    /// Set once the client has closed its side: when bytes last moved since.
    half_closed: Moment,
    socket: OnceLock<Weak<OwnedWriteHalf>>,
    /// Whether some of the latest request's body may still be on its way.
    is_uploading: AtomicBool,
    /// Requests for which the client waits on us or on an upstream.
    waits: AtomicU32,
    /// The client does not take what we have for it.
    blocked: AtomicBool,
    /// In HTTP/2, bytes that arrive need not be the start of a request.
    multiplexed: AtomicBool,
    finish: AtomicBool,
    expired: AtomicBool,
    waker: AtomicWaker,
}

/// While one lives, its connection is not idle.
pub struct Wait(Arc<Activity>);

impl Drop for Wait {
    fn drop(&mut self) {
        self.0.waits.fetch_sub(1, Relaxed);
        self.0.progressed.mark();
    }
}

impl Activity {
    pub fn new() -> Self {
        Self { head_began: Moment::just_now(), progressed: Moment::just_now(), ..Self::default() }
    }

    pub fn watch(&self, socket: Weak<OwnedWriteHalf>) {
        let _ = self.socket.set(socket);
    }

    pub fn received(&self) {
        self.heard.mark();
        self.half_closed.renew();
        let between_requests = self.waits.load(Relaxed) == 0 && !self.multiplexed.load(Relaxed);
        if between_requests && !self.head_began.is_set() {
            self.head_began.mark();
        }
    }

    pub fn sent(&self, is_blocked: bool) {
        // A client that starts to block after a long quiet stream has its full time from here.
        let was_blocked = self.blocked.load(Relaxed);
        if !is_blocked || !was_blocked {
            self.progressed.mark();
        }
        self.half_closed.renew();
        self.blocked.store(is_blocked, Relaxed);
    }

    pub fn head_complete(&self, is_http2: bool, has_body: bool) {
        self.is_uploading.store(has_body, Relaxed);
        self.head_began.clear();
        self.multiplexed.store(is_http2, Relaxed);
    }

    pub fn wait(self: &Arc<Self>) -> Wait {
        self.waits.fetch_add(1, Relaxed);
        Wait(self.clone())
    }

    /// Ends the connection if it has stalled.
    pub fn sweep(&self, head_timeout: Duration, idle_timeout: Duration) {
        let blocked = self.blocked.load(Relaxed);
        let stalled = match self.head_began.is_set() && !blocked {
            true => self.head_began.is_older_than(head_timeout),
            false => {
                (blocked || self.waits.load(Relaxed) == 0)
                    && self.progressed.is_older_than(idle_timeout)
            }
        };
        if stalled || !blocked && self.has_left(HALF_CLOSED_PATIENCE.min(idle_timeout)) {
            self.expired.store(true, Relaxed);
            self.waker.wake();
        }
    }

    /// Whether nobody is there any more for the answer that we wait for.
    fn has_left(&self, patience: Duration) -> bool {
        let was_quiet = self.heard.is_older_than(WITH_ITS_REQUEST);
        let socket = self.socket.get().filter(|_| self.waits.load(Relaxed) > 0);
        let Some(socket) = socket.and_then(Weak::upgrade) else { return false };
        let ready = socket.ready(Interest::READABLE).now_or_never();
        if !ready.is_some_and(|ready| ready.is_ok_and(|it| it.is_read_closed())) {
            return false;
        }
        if self.half_closed.is_set() {
            return self.half_closed.is_older_than(patience);
        }
        self.half_closed.mark();
        was_quiet
    }

    /// Asks the connection to end after its open requests.
    ///
    /// One that was just in use is left for a later call: its next request may be on the wire, and
    /// is better answered, with `Connection: close`, than cut off.
    pub fn finish(&self) {
        let is_quiet = match self.head_began.is_set() {
            true => self.head_began.is_older_than(Duration::from_secs(1)),
            false => self.progressed.is_older_than(Duration::from_millis(250)),
        };
        if (is_quiet || self.multiplexed.load(Relaxed)) && !self.finish.swap(true, Relaxed) {
            self.waker.wake();
        }
    }

    /// Whether the connection has stalled. That, or the order to finish, wakes the task.
    pub fn poll_expired(&self, cx: &Context<'_>) -> bool {
        self.waker.register(cx.waker());
        self.expired.load(Relaxed)
    }

    pub fn upload_complete(&self) {
        self.is_uploading.store(false, Relaxed);
    }

    pub fn is_uploading(&self) -> bool {
        self.is_uploading.load(Relaxed)
    }

    pub fn is_multiplexed(&self) -> bool {
        self.multiplexed.load(Relaxed)
    }

    pub fn is_finishing(&self) -> bool {
        self.finish.load(Relaxed)
    }
}
