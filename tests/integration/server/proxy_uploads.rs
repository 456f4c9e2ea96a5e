//! Request bodies that are refused, and connections that end at an awkward moment.

use std::{io::Write, net::Shutdown, thread, time::Duration};

use super::support::*;

/// More than the sockets on the way can hold.
const LARGE: usize = 40 << 20;

/// Sends all of a body before it reads, as browsers and most libraries do.
fn upload(server: &Server) -> Message {
    let mut client = server.connect();
    client.send("POST /", &[&format!("Content-Length: {LARGE}")]);
    client.0.get_ref().set_write_timeout(Some(PATIENCE)).unwrap();
    client.0.get_mut().write_all(&vec![0; LARGE]).unwrap();
    client.message().unwrap()
}

#[test]
fn an_early_answer_reaches_a_client_that_is_still_sending() {
    let (api, folder) = (Upstream::manual(), site(&[]));
    let server = Server::start(&folder, &["--proxy", &api.for_path("/")], &[]);
    for closes in [true, false] {
        thread::scope(|scope| {
            let client = scope.spawn(|| upload(&server));
            let mut backend = api.accept();
            backend.head().unwrap();
            backend.bytes(1 << 20).unwrap();
            backend.reply("401 Unauthorized", &[], "sign in");
            let _kept = (!closes).then_some(backend);
            client.join().unwrap().is(401).holds("sign in").has("connection", "close");
        });
    }
    upload(&Server::start(&folder, &[], &[])).is(405);
}

#[test]
fn a_body_past_the_limit_is_a_413() {
    let api = Upstream::named("api");
    let config = format!("[[proxy]]\npath = '/free'\ntarget = '{}'\nmax_body = 0", api.url);
    let folder = site(&[("unbake.toml", &config)]);
    let server = Server::start(&folder, &["--proxy", &api.url, "--proxy-max-body", "4"], &[]);
    upload(&server).is(413);
    server.ask("POST /", &["Content-Length: 5", "Expect: 100-continue"]).is(413);
    assert_eq!(api.connections(), 0);
    for (request, framing, body, status) in [
        ("POST /", "Transfer-Encoding: chunked", "3\r\nabc\r\n2\r\nde\r\n0\r\n\r\n", 413),
        ("POST /", "Transfer-Encoding: chunked", "3\r\nabc\r\n1\r\nd\r\n0\r\n\r\n", 200),
        ("POST /", "Content-Length: 4", "abcd", 200),
        ("POST /free", "Content-Length: 5", "abcde", 200),
    ] {
        server.connect().send(request, &[framing]).write(body).message().unwrap().is(status);
    }
    assert_eq!(api.requests(), 3);
}

#[test]
fn a_client_that_closes_its_side_still_gets_the_answer() {
    let (api, folder) = (Upstream::manual(), site(&[]));
    let server = Server::start(&folder, &["--proxy", &api.for_path("/api")], &[]);
    let half_closed = |request: &str| {
        let mut client = server.connect();
        client.send(request, &["Content-Length: 2"]).write("up");
        client.0.get_ref().shutdown(Shutdown::Write).unwrap();
        client
    };
    half_closed("GET /app.js").message().unwrap().holds("app()");
    let mut client = half_closed("POST /api");
    let mut backend = api.accept();
    backend.message().unwrap().holds("up");
    // Long enough for the server to notice.
    thread::sleep(Duration::from_millis(1500));
    backend.reply("200 OK", &[], "down");
    client.message().unwrap().holds("down");
    assert_eq!(client.rest(), b"");
}

#[test]
fn a_post_avoids_a_connection_that_may_be_about_to_close() {
    for (promise, connections) in [("X-None: 1", 2), ("Keep-Alive: timeout=120", 1)] {
        let api = Upstream::manual().answering(move |_, it| it.reply("200 OK", &[promise], ""));
        let folder = site(&[]);
        let server = Server::start(&folder, &["--proxy", &api.for_path("/"), "--threads=1"], &[]);
        for (request, so_far) in [("POST /", 1), ("GET /", 1), ("POST /", connections)] {
            thread::sleep(Duration::from_millis(1100));
            server.ask(request, &[]).is(200);
            assert_eq!(api.connections(), so_far, "{request} after {promise}");
        }
    }
}

#[cfg(unix)]
#[test]
fn a_finished_upload_does_not_hold_up_the_stop() {
    let (api, folder) = (Upstream::named("api"), site(&[]));
    let mut server = Server::start(&folder, &["--proxy", &api.url, "--drain-timeout", "4s"], &[]);
    let mut client = server.connect();
    client.send("POST /", &["Content-Length: 2"]).write("up").message().unwrap().is(200);
    server.signal(rustix::process::Signal::TERM);
    assert_eq!(server.exit_code(), Some(0));
    assert!(!server.says("Stopping").contains("cut off"));
}
