//! A TCP connection, to a client or to an upstream, that sends large files by `sendfile`.

use std::{
    io::{self, IoSlice},
    net::Shutdown,
    pin::Pin,
    sync::{Arc, Weak},
    task::{Context, Poll, ready},
};

use socket2::SockRef;
use tokio::{
    io::{AsyncRead, AsyncWrite, Interest, ReadBuf},
    net::{
        TcpStream,
        tcp::{OwnedReadHalf, OwnedWriteHalf},
    },
};

pub struct Stream {
    reader: OwnedReadHalf,
    /// Shared with the sweep that looks for clients who have left.
    writer: Arc<OwnedWriteHalf>,
}

impl Stream {
    pub fn new(stream: TcpStream) -> Self {
        let (reader, writer) = stream.into_split();
        Self { reader, writer: writer.into() }
    }

    pub fn socket(&self) -> Weak<OwnedWriteHalf> {
        Arc::downgrade(&self.writer)
    }

    pub async fn peek(&mut self, start: &mut [u8]) -> io::Result<usize> {
        self.reader.peek(start).await
    }
}

/// By the socket's own calls, which are cheaper than tokio's `writev`.
fn send(stream: &TcpStream, slices: &[IoSlice<'_>]) -> io::Result<usize> {
    let socket = SockRef::from(stream);
    #[cfg(target_os = "linux")]
    for (index, slice) in slices.iter().enumerate() {
        let Some(part) = crate::server::files::twin::find(slice) else { continue };
        if index > 0 {
            // The head waits to share a packet with the file, which the next call sends.
            let more = rustix::net::SendFlags::MORE.bits().cast_signed();
            return socket.send_vectored_with_flags(&slices[..index], more);
        }
        if let Some(sent) = part.send(stream) {
            return sent;
        }
    }
    match slices {
        [only] => socket.send(only),
        _ => socket.send_vectored(slices),
    }
}

impl AsyncRead for Stream {
    fn poll_read(
        mut self: Pin<&mut Self>,
        cx: &mut Context<'_>,
        buffer: &mut ReadBuf<'_>,
    ) -> Poll<io::Result<()>> {
        Pin::new(&mut self.reader).poll_read(cx, buffer)
    }
}

impl AsyncWrite for Stream {
    fn poll_write(
        self: Pin<&mut Self>,
        cx: &mut Context<'_>,
        bytes: &[u8],
    ) -> Poll<io::Result<usize>> {
        self.poll_write_vectored(cx, &[IoSlice::new(bytes)])
    }

    fn poll_write_vectored(
        self: Pin<&mut Self>,
        cx: &mut Context<'_>,
        slices: &[IoSlice<'_>],
    ) -> Poll<io::Result<usize>> {
        let stream: &TcpStream = (*self.writer).as_ref();
        loop {
            ready!(stream.poll_write_ready(cx))?;
            match stream.try_io(Interest::WRITABLE, || send(stream, slices)) {
                Err(error) if error.kind() == io::ErrorKind::WouldBlock => {}
                sent => return Poll::Ready(sent),
            }
        }
    }

    fn is_write_vectored(&self) -> bool {
        true
    }

    fn poll_flush(self: Pin<&mut Self>, _: &mut Context<'_>) -> Poll<io::Result<()>> {
        Poll::Ready(Ok(()))
    }

    fn poll_shutdown(self: Pin<&mut Self>, _: &mut Context<'_>) -> Poll<io::Result<()>> {
        Poll::Ready(SockRef::from((*self.writer).as_ref()).shutdown(Shutdown::Write))
    }
}
