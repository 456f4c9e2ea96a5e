//! A way out for text that never makes a request wait. If nobody reads it, text is dropped.

use std::{
    io::Write,
    sync::{
        Arc,
        atomic::{AtomicBool, AtomicU64, Ordering::SeqCst},
    },
    thread::{self, Thread},
    time::{Duration, Instant},
};

use crate::server::Lock;

const CAPACITY: usize = 1 << 20;
/// The writer gathers lines for this long, so that a busy server makes few calls.
const PAUSE: Duration = Duration::from_millis(5);

pub struct Outlet {
    queue: Arc<Queue>,
    /// Without it, which takes a limit on threads, everything is dropped.
    writer: Option<Thread>,
    pub dropped: AtomicU64,
}

#[derive(Default)]
struct Queue {
    text: Lock<Vec<u8>>,
    writing: AtomicBool,
}

impl Outlet {
    pub fn new<W: Write + 'static>(open: fn() -> W) -> Self {
        let queue = Arc::<Queue>::default();
        let shared = queue.clone();
        let writer = thread::Builder::new().name("output".into()).spawn(move || {
            let mut text = Vec::new();
            loop {
                thread::park();
                shared.writing.store(true, SeqCst);
                std::mem::swap(&mut text, &mut shared.text.lock());
                let mut output = open();
                // A closed pipe is no reason to stop serving.
                let _ = output.write_all(&text).and_then(|()| output.flush());
                shared.writing.store(false, SeqCst);
                text.clear();
                thread::sleep(PAUSE);
            }
        });
        let writer = writer.ok().map(|writer| writer.thread().clone());
        Self { queue, writer, dropped: AtomicU64::new(0) }
    }

    /// Whether there was room for it.
    pub fn send(&self, line: &[u8]) -> bool {
        let mut text = self.queue.text.lock();
        if text.len() >= CAPACITY {
            self.dropped.fetch_add(1, SeqCst);
            return false;
        }
        let was_empty = text.is_empty();
        text.extend_from_slice(line);
        drop(text);
        if let Some(writer) = self.writer.as_ref().filter(|_| was_empty) {
            writer.unpark();
        }
        true
    }

    /// Waits until all is written, but not for a reader that has stopped.
    pub fn flush(&self) {
        let deadline = Instant::now() + Duration::from_secs(1);
        let is_empty = || self.queue.text.lock().is_empty();
        while (!is_empty() || self.queue.writing.load(SeqCst)) && Instant::now() < deadline {
            thread::sleep(Duration::from_millis(1));
        }
    }
}
