//! Holds small writes back until the thread has run its other ready tasks, and sends them in a row.
//!
//! Sending takes the kernel through so much code that ours is out of the processor's caches by the
//! next request. A thread with many requests at hand spends a tenth less this way; one with a
//! single request sends its answer right after making it.

use std::{
    cell::RefCell,
    io::{self, IoSlice},
    net::Shutdown,
    sync::{Arc, Weak},
    task::{Context, Poll, ready},
};

use socket2::SockRef;
use tokio::{
    net::{TcpStream, tcp::OwnedWriteHalf},
    task::AbortHandle,
};

use crate::server::Lock;

/// For one connection. To copy more would cost what the batch saves.
const MOST_HELD: usize = 4 << 10;

thread_local! {
    /// Each of the server's runtimes has one thread, so a task that it spawns finds this list.
    static BATCH: RefCell<Vec<Arc<Shared>>> = const { RefCell::new(Vec::new()) };
}

/// The writing half of a connection. What it holds counts as sent, like a socket's own buffer.
pub struct Writer(Arc<Shared>);

struct Shared {
    half: Arc<OwnedWriteHalf>,
    state: Lock<State>,
}

#[derive(Default)]
struct State {
    held: Vec<u8>,
    /// Once held bytes are lost, nothing may follow them.
    failure: Option<io::ErrorKind>,
    /// Waits for a peer that had no room for the held bytes.
    retry: Option<AbortHandle>,
    is_abandoned: bool,
}

impl Writer {
    pub fn new(half: OwnedWriteHalf) -> Self {
        Self(Arc::new(Shared { half: half.into(), state: Lock::default() }))
    }

    pub fn socket(&self) -> Weak<OwnedWriteHalf> {
        Arc::downgrade(&self.0.half)
    }

    /// Takes all of `slices`, if they are small.
    pub fn hold(&self, slices: &[IoSlice<'_>]) -> Option<usize> {
        let len = slices.iter().map(|slice| slice.len()).sum();
        let mut state = self.0.state.lock();
        if state.held.len() + len > MOST_HELD || state.failure.is_some() {
            return None;
        }
        if state.held.is_empty() {
            BATCH.with_borrow_mut(|batch| {
                if batch.is_empty() {
                    tokio::spawn(send_batch());
                }
                batch.push(self.0.clone());
            });
        }
        state.held.reserve(len);
        slices.iter().for_each(|slice| state.held.extend_from_slice(slice));
        Some(len)
    }

    /// Sends what is held, after which the socket can be used directly.
    pub fn poll_direct(&self, cx: &mut Context<'_>) -> Poll<io::Result<&TcpStream>> {
        let stream = (*self.0.half).as_ref();
        while !self.0.send_held()? {
            ready!(stream.poll_write_ready(cx))?;
        }
        Poll::Ready(Ok(stream))
    }
}

impl Drop for Writer {
    fn drop(&mut self) {
        let mut state = self.0.state.lock();
        state.is_abandoned = true;
        state.retry.iter().for_each(AbortHandle::abort);
    }
}

impl Shared {
    /// Whether all of it has gone.
    fn send_held(&self) -> io::Result<bool> {
        let mut state = self.state.lock();
        while state.failure.is_none() && !state.held.is_empty() {
            match self.half.try_write(&state.held) {
                Ok(sent) => drop(state.held.drain(..sent)),
                Err(error) if error.kind() == io::ErrorKind::WouldBlock => return Ok(false),
                Err(error) => {
                    state.failure = Some(error.kind());
                    // The connection's task may be waiting to read.
                    let _ = SockRef::from((*self.half).as_ref()).shutdown(Shutdown::Both);
                }
            }
        }
        state.failure.map_or(Ok(true), |kind| Err(kind.into()))
    }

    fn retry_later(self: Arc<Self>) {
        let (this, mut state) = (self.clone(), self.state.lock());
        if state.is_abandoned {
            return;
        }
        let retry = tokio::spawn(async move {
            while this.half.writable().await.is_ok() && matches!(this.send_held(), Ok(false)) {}
        });
        state.retry.replace(retry.abort_handle()).iter().for_each(AbortHandle::abort);
    }
}

async fn send_batch() {
    BATCH.with_borrow_mut(|batch| {
        for shared in batch.drain(..) {
            if matches!(shared.send_held(), Ok(false)) {
                shared.retry_later();
            }
        }
    });
}

#[cfg(test)]
mod tests {
    use std::time::Duration;

    use tokio::{io::AsyncReadExt, net::TcpListener, time::timeout};

    use super::*;

    /// A writer that holds bytes for which its peer has no room, the peer, and all that was written.
    async fn blocked() -> (Writer, TcpStream, Vec<u8>) {
        let listener = TcpListener::bind("127.0.0.1:0").await.unwrap();
        let peer = TcpStream::connect(listener.local_addr().unwrap()).await.unwrap();
        let writer = Writer::new(listener.accept().await.unwrap().0.into_split().1);
        writer.0.half.writable().await.unwrap();
        let mut written = Vec::new();
        while writer.0.state.lock().retry.is_none() {
            let piece = format!("{:1000}", written.len());
            writer.hold(&[IoSlice::new(piece.as_bytes())]).unwrap();
            written.extend(piece.bytes());
            tokio::task::yield_now().await;
        }
        (writer, peer, written)
    }

    #[tokio::test]
    async fn held_bytes_leave_without_another_write_once_the_peer_has_room() {
        let (_writer, mut peer, written) = blocked().await;
        let mut read = vec![0; written.len()];
        timeout(Duration::from_secs(60), peer.read_exact(&mut read)).await.unwrap().unwrap();
        assert!(read == written);
    }

    #[tokio::test]
    async fn a_peer_that_never_reads_does_not_keep_the_socket_open() {
        let (writer, _peer, _) = blocked().await;
        let shared = Arc::downgrade(&writer.0);
        drop(writer);
        tokio::task::yield_now().await;
        assert_eq!(shared.strong_count(), 0);
    }
}
