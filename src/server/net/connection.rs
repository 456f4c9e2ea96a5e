//! One client's connection: TLS, HTTP/1.1 or HTTP/2, and what surrounds each answer.

use std::{
    convert::Infallible,
    future::poll_fn,
    io,
    net::IpAddr,
    pin::{Pin, pin},
    sync::{Arc, OnceLock},
    task::Poll,
    time::Duration,
};

use http::{HeaderValue, Method, StatusCode, Version, header};
use http_body::Body as _;
use hyper::{server::conn, service::service_fn};
use hyper_util::rt::{TokioExecutor, TokioIo};
use tokio::{
    io::{AsyncRead, AsyncReadExt, AsyncWrite, AsyncWriteExt},
    time::timeout,
};

use super::{activity::Activity, listener, socket::Socket, worker::Worker};
use crate::server::{
    body::Body,
    reply::{self, Request, Response},
};

const LARGEST_HEAD: usize = 64 << 10;
/// In HTTP/2, what a client may send ahead for one request, and for all of them. Uploads that no
/// upstream reads keep their share, so it takes 64 of them to hold up another request.
const STREAM_WINDOW: u32 = 256 << 10;
const CONNECTION_WINDOW: u32 = 64 * STREAM_WINDOW;
/// How long the rest of a refused upload may take, and how long it may pause. They are nginx's.
const LINGER: Duration = Duration::from_secs(30);
const LINGER_PAUSE: Duration = Duration::from_secs(5);

/// The other end of a connection.
pub struct Client {
    pub address: IpAddr,
    pub is_https: bool,
    pub activity: Arc<Activity>,
    pub worker: Arc<Worker>,
    pub address_text: OnceLock<HeaderValue>,
}

impl Client {
    pub fn address_header(&self) -> &HeaderValue {
        let text = || self.address.to_string().try_into().unwrap_or(HeaderValue::from_static(""));
        self.address_text.get_or_init(text)
    }
}

pub async fn serve(socket: Socket, client: Client) {
    let activity = client.activity.clone();
    let mut speaking = pin!(negotiate(socket, Arc::new(client)));
    poll_fn(|cx| match activity.poll_expired(cx) {
        true => Poll::Ready(()),
        // A connection that breaks is the client's business.
        false => speaking.as_mut().poll(cx).map(drop),
    })
    .await;
}

async fn negotiate(mut socket: Socket, client: Arc<Client>) -> io::Result<()> {
    let mut start = [0; 4];
    let peeked = {
        let mut peek = pin!(socket.stream.peek(&mut start));
        poll_fn(|cx| match peek.as_mut().poll(cx) {
            Poll::Pending if client.activity.is_finishing() => Poll::Ready(Ok(0)),
            peeked => peeked,
        })
        .await?
    };
    let tls = client.worker.shared.app.load().tls.clone();
    match (tls, &start[..peeked]) {
        (_, []) => {}
        (None, start) => speak(socket, start == b"PRI ", client).await,
        // The first byte of every TLS handshake.
        (Some(config), [0x16, ..]) => {
            Box::pin(async {
                let stream = tokio_rustls::TlsAcceptor::from(config).accept(socket).await?;
                let is_http2 = stream.get_ref().1.alpn_protocol() == Some(b"h2");
                speak(stream, is_http2, client).await;
                io::Result::Ok(())
            })
            .await?;
        }
        (Some(_), _) => {
            listener::refuse(socket, StatusCode::BAD_REQUEST, "this port speaks HTTPS").await;
        }
    }
    Ok(())
}

async fn speak<S>(stream: S, is_http2: bool, client: Arc<Client>)
where
    S: AsyncRead + AsyncWrite + Unpin + Send + 'static,
{
    let (io, activity) = (TokioIo::new(stream), client.activity.clone());
    let service = service_fn(move |request: http::Request<_>| {
        let (mut request, client) = (request.map(Some), client.clone());
        async move { Ok::<_, Infallible>(exchange(&mut request, &client).await) }
    });
    if is_http2 {
        let connection = conn::http2::Builder::new(TokioExecutor::new())
            .max_header_list_size(LARGEST_HEAD as u32)
            .initial_stream_window_size(STREAM_WINDOW)
            .initial_connection_window_size(CONNECTION_WINDOW)
            .serve_connection(io, service);
        drive(Box::pin(connection).as_mut(), |it| it.graceful_shutdown(), &activity).await;
    } else {
        let mut connection = conn::http1::Builder::new()
            .max_header_size(LARGEST_HEAD)
            .header_read_timeout(None)
            // `Activity` tells when the client has left.
            .half_close(true)
            .serve_connection(io, service)
            .with_upgrades();
        drive(Pin::new(&mut connection), |it| it.graceful_shutdown(), &activity).await;
        if let Some(parts) = connection.into_parts().filter(|_| activity.is_uploading()) {
            Box::pin(linger(parts.io.into_inner(), &activity)).await;
        }
    }
}

/// Reads what the client still sends. To close with bytes unread would reset the connection, and a
/// client that reads only after its upload would lose the answer.
async fn linger(mut stream: impl AsyncRead + AsyncWrite + Unpin, activity: &Arc<Activity>) {
    let (_wait, mut unwanted) = (activity.wait(), vec![0; 16 << 10]);
    let _ = timeout(LINGER, async {
        let _ = stream.shutdown().await;
        while let Ok(Ok(1..)) = timeout(LINGER_PAUSE, stream.read(&mut unwanted)).await {}
    })
    .await;
}

/// Runs a connection to its end, and calls `finish` once if the server drains.
async fn drive<C: Future>(
    mut connection: Pin<&mut C>,
    finish: impl FnOnce(Pin<&mut C>),
    activity: &Activity,
) {
    let mut finish = Some(finish);
    poll_fn(|cx| {
        if let Some(finish) = finish.take_if(|_| activity.is_finishing()) {
            finish(connection.as_mut());
        }
        connection.as_mut().poll(cx).map(drop)
    })
    .await;
}

async fn exchange(request: &mut Request, client: &Client) -> Response {
    let is_http2 = request.version() == Version::HTTP_2;
    let is_head = request.method() == Method::HEAD;
    let has_body = request.body().as_ref().is_some_and(|body| !body.is_end_stream());
    client.activity.head_complete(is_http2, has_body);
    let _wait = client.activity.wait();
    let shared = &client.worker.shared;
    // A request keeps the app that it began with, whatever a reload does meanwhile.
    let app = shared.app.load_full();
    let is_probe = app.settings.health_path.as_deref() == Some(request.uri().path());
    let observed = client.worker.observer.begin(request, client, &app, is_probe);

    let mut response = match is_probe {
        true if !shared.is_draining() => reply::plain(StatusCode::OK, "ok\n"),
        true => reply::plain(StatusCode::SERVICE_UNAVAILABLE, "draining\n"),
        false => app.answer(request, client).await,
    };
    if is_head {
        *response.body_mut() = Body::empty();
    }
    let is_upgrade = response.status() == StatusCode::SWITCHING_PROTOCOLS;
    if shared.is_draining() && !is_http2 && !is_upgrade {
        response.headers_mut().insert(header::CONNECTION, HeaderValue::from_static("close"));
    }
    client.worker.observer.end(observed, &mut response);
    response
}
