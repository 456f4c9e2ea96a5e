//! Where an upstream's answer ends, and whether its connection is used again.

use super::support::*;

const OK: &str = "HTTP/1.1 200 OK\r\n";

fn proxy(api: &Upstream) -> (Folder, Server) {
    let folder = site(&[]);
    let server = Server::start(
        &folder,
        &["--proxy", &api.for_path("/"), "--threads", "1"],
        &[("UNBAKE_IDLE_TIMEOUT", "3s")],
    );
    (folder, server)
}

/// Sends `request`, and gives both ends once its head has come through a new connection.
fn pass(server: &Server, api: &Upstream, request: &str, headers: &[&str]) -> [Connection; 2] {
    let mut client = server.connect();
    client.send(request, headers);
    let mut backend = api.accept();
    backend.head().unwrap();
    [client, backend]
}

#[test]
fn a_connection_is_used_again_only_if_its_answer_ended_beyond_doubt() {
    const CHUNKS: &str = "\r\n\r\n2\r\nok\r\n0\r\n\r\n";
    for (answer, connections) in [
        (format!("{OK}Content-Length: 2, 2\r\nContent-Length: 2\r\n\r\nok"), 1),
        (format!("HTTP/1.1 103 Hints\r\nLink: </a>\r\n\r\n{OK}Content-Length: 2\r\n\r\nok"), 1),
        (format!("{OK}Transfer-Encoding: Chunked\r\n\r\n2;a=b\r\nok\r\n0\r\nSum: 1\r\n\r\n"), 1),
        (format!("{OK}Empty:\r\nKeep-Alive: timeout=60\r\nContent-Length: 2\r\n\r\nok"), 1),
        ("HTTP/1.0 200 OK\r\nConnection: Keep-Alive\r\nContent-Length: 2\r\n\r\nok".into(), 1),
        ("HTTP/1.0 200 OK\r\nContent-Length: 2\r\n\r\nok".into(), 2),
        (format!("{OK}Connection: x, Close\r\nContent-Length: 2\r\n\r\nok"), 2),
        (format!("{OK}Keep-Alive: max=9, timeout=1\r\nContent-Length: 2\r\n\r\nok"), 2),
        // The chunks count, and the length reaches nobody.
        (format!("{OK}Content-Length: 1\r\nTransfer-Encoding: chunked{CHUNKS}"), 1),
        // The next visitor must not get the second one.
        (format!("{OK}Content-Length: 2\r\n\r\nok{OK}Content-Length: 2\r\n\r\nno"), 2),
    ] {
        let sent = answer.clone();
        let api = Upstream::manual().answering(move |_, connection| _ = connection.write(&sent));
        let (_folder, server) = proxy(&api);
        server.get("/1").is(200).holds("ok");
        server.get("/2").is(200).holds("ok");
        assert_eq!((api.requests(), api.connections()), (2, connections), "{answer}");
    }
}

#[test]
fn an_answer_with_no_sure_end_is_a_502() {
    let api = Upstream::manual();
    let (_folder, server) = proxy(&api);
    for head in [
        format!("{OK}{}", "A: b\r\n".repeat(201)),
        format!("{OK}A: {}\r\n", "b".repeat(2 << 20)),
        format!("{OK}Content-Length: 2\r\nContent-Length: 3\r\n"),
        format!("{OK}Content-Length: +2\r\n"),
        format!("{OK}Content-Length:\r\n"),
        format!("{OK}Content-Length: 99999999999999999999\r\n"),
        format!("{OK}Content-Length : 2\r\n"),
        "HTTP/1.0 200 OK\r\nTransfer-Encoding: chunked\r\n".into(),
        "HTTP/1.1 042 Odd\r\n".into(),
    ] {
        let [mut client, mut backend] = pass(&server, &api, "GET /", &[]);
        backend.write(format!("{head}\r\nok"));
        assert_eq!(client.message().unwrap().status(), 502, "{head:.80}");
        assert_eq!(backend.rest(), b"");
    }
    server.says("the limit of 200 headers");
}

#[test]
fn a_large_head_may_come_in_pieces() {
    let api = Upstream::manual();
    let (_folder, server) = proxy(&api);
    let [mut client, mut backend] = pass(&server, &api, "GET /", &[]);
    let cookie = "c".repeat(100 << 10);
    let answer = format!("{OK}Set-Cookie: {cookie}\r\nContent-Length: 2\r\n\r\nok");
    for piece in answer.as_bytes().chunks(777) {
        backend.write(piece);
    }
    client.message().unwrap().has("set-cookie", &cookie).holds("ok");
}

#[test]
fn an_answer_that_breaks_off_still_begins() {
    let api = Upstream::manual();
    let (_folder, server) = proxy(&api);
    let [mut client, mut backend] = pass(&server, &api, "POST /", &[]);
    backend.write(format!("{OK}Transfer-Encoding: chunked\r\n\r\n2\r\nok\r\nnonsense\r\n"));
    client.head().unwrap().is(200);
    assert_eq!(client.rest(), b"2\r\nok\r\n");
}

#[test]
fn an_answer_that_the_client_left_reaches_no_other() {
    let api = Upstream::manual();
    let (_folder, server) = proxy(&api);
    let [mut client, mut backend] = pass(&server, &api, "GET /", &[]);
    backend.write(format!("{OK}Content-Length: 99\r\n\r\n"));
    client.head().unwrap();
    drop(client);
    assert_eq!(backend.rest(), b"");
}

#[test]
fn a_connection_that_speaks_or_closes_while_idle_gets_no_request() {
    let api = Upstream::manual();
    let (_folder, server) = proxy(&api);
    for farewell in ["HTTP/1.1 408 Request Timeout\r\nContent-Length: 0\r\n\r\n", ""] {
        let [mut client, mut backend] = pass(&server, &api, "POST /", &[]);
        backend.reply("200 OK", &[], "ok");
        client.message().unwrap().holds("ok");
        backend.write(farewell);
        if farewell.is_empty() {
            backend.0.get_ref().shutdown(std::net::Shutdown::Write).unwrap();
        }
        assert_eq!(backend.rest(), b"");
    }
}

#[test]
fn an_upload_goes_on_after_an_early_answer() {
    let api = Upstream::manual();
    let (_folder, server) = proxy(&api);
    let [mut client, mut backend] = pass(&server, &api, "PUT /", &["Content-Length: 4"]);
    backend.reply("202 Accepted", &[], "");
    client.message().unwrap().is(202);
    client.write("late");
    assert_eq!(backend.rest(), b"late");
}

#[test]
fn an_upload_that_breaks_off_is_never_passed_off_as_whole() {
    let api = Upstream::manual();
    let (_folder, server) = proxy(&api);
    for is_answered in [false, true] {
        let [mut client, mut backend] =
            pass(&server, &api, "PUT /", &["Transfer-Encoding: chunked"]);
        if is_answered {
            backend.write(format!("{OK}Content-Length: 9\r\n\r\n"));
            client.head().unwrap();
        }
        client.write("4\r\nhalf\r\n");
        assert_eq!(backend.chunk().unwrap(), b"half");
        client.write("nonsense\r\n");
        assert_eq!(backend.rest(), b"");
    }
}

#[test]
fn announced_trailers_pass_both_ways() {
    let api = Upstream::manual();
    let (_folder, server) = proxy(&api);
    let headers = ["Transfer-Encoding: chunked", "Trailer: Sum, Host", "TE: trailers"];
    let [mut client, mut backend] = pass(&server, &api, "PUT /", &headers);
    client.write("0\r\nsum: 1\r\nHost: other.test\r\nUnannounced: 1\r\n\r\n");
    assert_eq!([(); 3].map(|()| backend.line().unwrap()), ["0", "Sum: 1", ""]);
    backend.write(format!(
        "{OK}Transfer-Encoding: chunked\r\nTrailer: sum\r\n\r\n0\r\nSum: 2\r\n\r\n"
    ));
    client.head().unwrap().is(200);
    assert_eq!([(); 3].map(|()| client.line().unwrap()), ["0", "sum: 2", ""]);
}

#[test]
fn header_names_have_their_usual_case() {
    let api = Upstream::manual();
    let (_folder, server) = proxy(&api);
    let mut client = server.connect();
    client.send("GET /a?", &["x-api--key-: 1"]);
    let mut backend = api.accept();
    let lines = [(); 3].map(|()| backend.line().unwrap());
    assert_eq!(lines, ["GET /a? HTTP/1.1", &format!("Host: {}", api.address), "X-Api--Key-: 1"]);
}

#[test]
fn a_request_that_a_backend_could_misread_is_refused() {
    let (api, folder) = (Upstream::named("api"), site(&[]));
    let server = Server::start(&folder, &["--proxy", &api.for_path("/api")], &[]);
    for (rest, status) in [
        ("1.1\r\n\r\n", 400),
        ("1.1\r\nHost: a\r\nHost: b\r\n\r\n", 400),
        ("1.1\r\nHost: a/b\r\n\r\n", 400),
        ("1.1\r\nHost: a\r\nTransfer-Encoding: gzip, chunked\r\n\r\n0\r\n\r\n", 501),
        (
            "1.1\r\nHost: a\r\nTransfer-Encoding: gzip\r\nTransfer-Encoding: chunked\r\n\r\n0\r\n\r\n",
            501,
        ),
    ] {
        server.connect().write(format!("POST /api HTTP/{rest}")).message().unwrap().is(status);
    }
    assert_eq!(api.requests(), 0);
    server.connect().write("GET /api HTTP/1.0\r\n\r\n").message().unwrap().is(200);
}

#[test]
fn early_hints_are_dropped_and_the_answer_follows() {
    let api = Upstream::manual().answering(|_, connection| {
        connection.write("HTTP/1.1 103 Early Hints\r\nLink: </a.css>; rel=preload\r\n\r\n");
        connection.reply("200 OK", &[], "final");
    });
    let folder = site(&[]);
    let server = Server::start(&folder, &["--proxy", &api.for_path("/api")], &[]);
    server.get("/api").is(200).lacks("link").holds("final");
}
