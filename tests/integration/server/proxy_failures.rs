//! Upstreams that are down, slow or broken.

use super::support::*;

#[test]
fn a_dead_upstream_is_a_502_until_it_is_back() {
    let (socket, address) = closed_port();
    let folder = site(&[("unbake.toml", "[[proxy]]\npath = '/api'\ntarget = '${API}'")]);
    let server =
        Server::start(&folder, &["--metrics-port", "0"], &[("API", &format!("http://{address}"))]);
    server.open("/api/x").is(502).holds("502 Bad Gateway\n").has("cache-control", "no-store");
    let said = server.says("the `[[proxy]]` for `/api` cannot be reached");
    assert!(!said.contains(&address.to_string()), "{said}");
    assert_eq!(server.metric("upstream_failures_total"), 1.0);

    socket.listen(1).unwrap();
    let mut client = server.connect();
    client.send("GET /api/x", &[]);
    let mut backend = Connection::of(socket.accept().unwrap().0.into());
    backend.head().unwrap();
    backend.reply("200 OK", &[], "back");
    client.message().unwrap().holds("back");
}

#[test]
fn silence_is_a_504_and_a_stalled_upload_a_408() {
    let (api, folder) = (Upstream::manual(), site(&[]));
    let server = Server::start(&folder, &["--proxy", &api.url, "--proxy-timeout", "1s"], &[]);
    let mut stalled = server.connect();
    stalled.send("POST /a", &["Content-Length: 2"]).write("x");
    server.get("/a").is(504);
    server.says("gave no answer within 1s");
    stalled.message().unwrap().is(408);
}

#[test]
fn an_upload_may_take_longer_than_the_timeout() {
    let (api, folder) = (Upstream::named("api"), site(&[]));
    let server = Server::start(&folder, &["--proxy", &api.url, "--proxy-timeout", "2s"], &[]);
    let mut client = server.connect();
    client.send("POST /a", &["Content-Length: 25"]);
    for _ in 0..25 {
        client.write("x");
        std::thread::sleep(std::time::Duration::from_millis(100));
    }
    client.message().unwrap().is(200);
}

#[test]
fn a_broken_answer_is_never_passed_off_as_whole() {
    let (api, folder) = (Upstream::manual(), site(&[]));
    let server = Server::start(&folder, &["--proxy", &api.url], &[]);
    for (answer, status) in [
        ("", Some(502)),
        ("SSH-2.0-OpenSSH\r\n\r\n", Some(502)),
        ("HTTP/1.1 101 OK\r\nConnection: Upgrade\r\nUpgrade: websocket\r\n\r\n", Some(502)),
        ("HTTP/1.1 200 OK\r\nContent-Length: 9\r\n\r\nhalf", None),
        ("HTTP/1.1 200 OK\r\nTransfer-Encoding: chunked\r\n\r\n4\r\nhalf\r\n", None),
    ] {
        let mut client = server.connect();
        client.send("GET /a", &["Accept: */*"]);
        let mut backend = api.accept();
        backend.head().unwrap();
        backend.write(answer);
        drop(backend);
        assert_eq!(client.message().map(|it| it.status()), status, "{answer}");
    }
}

#[test]
fn only_a_harmless_request_is_sent_again_when_a_pooled_connection_closes() {
    let (api, folder) = (Upstream::manual(), site(&[]));
    let server = Server::start(&folder, &["--proxy", &api.for_path("/")], &[]);
    let mut client = server.connect();
    let answer = |client: &mut Connection| {
        let mut backend = api.accept();
        backend.head().unwrap();
        backend.reply("200 OK", &[], "");
        client.message().unwrap().is(200);
        backend
    };
    let mut pooled = answer(client.send("GET /1", &[]));
    client.send("GET /2", &[]);
    pooled.head().unwrap();
    drop(pooled);
    let mut pooled = answer(&mut client);
    client.send("POST /3", &[]);
    pooled.head().unwrap();
    drop(pooled);
    client.message().unwrap().is(502);
}

#[test]
fn targets_take_turns_and_a_dead_one_is_passed_over() {
    let (a, b, (_closed, dead)) = (Upstream::named("a"), Upstream::named("b"), closed_port());
    let (folder, rule) = (site(&[]), format!("/api=http://{dead},{},{}", a.url, b.url));
    let server = Server::start(&folder, &["--proxy", &rule], &[]);
    for _ in 0..12 {
        let mut client = server.connect();
        client.send("POST /api", &["Content-Length: 4"]).write("body");
        client.message().unwrap().is(200);
    }
    for target in [a, b] {
        assert!(target.requests() >= 4);
        target.last().holds("body");
    }
}
