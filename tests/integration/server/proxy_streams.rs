//! Bodies that flow, WebSockets, event streams and pooled connections.

use super::support::*;

const CHUNKED: &str = "HTTP/1.1 200 OK\r\nTransfer-Encoding: chunked\r\n\r\n";
const UPGRADE: [&str; 2] = ["Connection: keep-alive, Upgrade", "Upgrade: websocket"];
const SWITCH: &str = "HTTP/1.1 101 OK\r\nConnection: Upgrade\r\nUpgrade: websocket\r\n\r\n";

fn proxy(api: &Upstream, args: &[&str]) -> (Folder, Server) {
    let (folder, rule) = (site(&[]), api.for_path("/api"));
    let server =
        Server::start(&folder, &[&["--proxy", &rule, "--threads", "1"], args].concat(), &[]);
    (folder, server)
}

#[test]
fn each_piece_passes_before_the_next_is_sent() {
    let api = Upstream::manual();
    let (_folder, server) = proxy(&api, &[]);
    let mut client = server.connect();
    client.send("POST /api", &["Transfer-Encoding: chunked", "Expect: 100-continue"]);
    let mut backend = api.accept();
    client.head().unwrap().is(100);
    client.write("2\r\nup\r\n");
    backend.head().unwrap().lacks("expect");
    assert_eq!(backend.chunk().unwrap(), b"up");
    backend.write(CHUNKED).write("4\r\ndown\r\n");
    client.head().unwrap().is(200);
    assert_eq!(client.chunk().unwrap(), b"down");
    client.write("4\r\nmore\r\n0\r\n\r\n");
    assert_eq!(backend.chunk().unwrap(), b"more");
    backend.write("0\r\n\r\n");
    assert_eq!(client.chunk().unwrap(), b"");
}

#[test]
fn large_bodies_arrive_intact() {
    let api = Upstream::manual().answering(|request, connection| {
        connection
            .write(format!("HTTP/1.1 200 OK\r\nContent-Length: {}\r\n\r\n", request.body.len()));
        connection.write(&request.body);
    });
    let ((_folder, server), body) = (proxy(&api, &[]), noise(6 << 20));
    let mut client = server.connect();
    client.send("PUT /api", &[&format!("Content-Length: {}", body.len())]).write(&body);
    assert!(client.message().unwrap().body == body);
}

#[test]
fn quiet_websockets_and_event_streams_outlive_the_timeouts() {
    let api = Upstream::manual();
    let (_folder, server) = proxy(&api, &["--idle-timeout", "1s"]);
    let (mut socket, mut events) = (server.connect(), server.connect());
    socket.send("GET /api/ws", &UPGRADE);
    let mut socket_end = api.accept();
    socket_end.head().unwrap().has("upgrade", "websocket").has("connection", "Upgrade");
    socket_end.write(format!("{SWITCH}early\r\n"));
    socket.head().unwrap().is(101).has("upgrade", "websocket").has("connection", "Upgrade");
    assert_eq!(socket.line().unwrap(), "early");
    events.send("GET /api/events", &["Accept: text/event-stream"]);
    let mut events_end = api.accept();
    events_end.head().unwrap();
    events_end.write(CHUNKED);
    events.head().unwrap().is(200);

    // A connection that went quiet after them is closed, so their time has passed too.
    let mut idle = server.connect();
    idle.ask("GET /app.js", &[]);
    idle.rest();
    socket.write("ping\r\n");
    assert_eq!(socket_end.line().unwrap(), "ping");
    events_end.write("6\r\ndata:1\r\n");
    assert_eq!(events.chunk().unwrap(), b"data:1");

    drop((socket, events));
    assert_eq!((socket_end.rest(), events_end.rest()), (vec![], vec![]));
}

#[test]
fn a_client_that_leaves_frees_the_upstream() {
    let api = Upstream::manual();
    let (_folder, server) = proxy(&api, &["--proxy-timeout", "1h", "--idle-timeout", "1s"]);
    let mut client = server.connect();
    client.send("GET /api/slow", &[]);
    let mut backend = api.accept();
    backend.head().unwrap();
    drop(client);
    assert_eq!(backend.rest(), b"");
}

#[test]
fn clients_share_pooled_connections() {
    let api = Upstream::manual().answering(|request, connection| match request.target() {
        "/api/chunked" => _ = connection.write(format!("{CHUNKED}1\r\na\r\n0\r\n\r\n")),
        "/api/head" => _ = connection.write("HTTP/1.1 200 OK\r\nContent-Length: 9\r\n\r\n"),
        "/api/none" => _ = connection.write("HTTP/1.1 204 No Content\r\n\r\n"),
        _ => connection.reply("200 OK", &[], "a"),
    });
    let (_folder, server) = proxy(&api, &[]);
    for _ in 0..5 {
        server.get("/api/sized").holds("a");
        server.get("/api/chunked").holds("a");
        server.get("/api/none").is(204);
        server.ask("HEAD /api/head", &[]).has("content-length", "9");
    }
    assert_eq!((api.requests(), api.connections()), (20, 1));
}

#[test]
fn an_old_upstream_may_end_its_answer_by_closing() {
    let api = Upstream::manual();
    let (_folder, server) = proxy(&api, &[]);
    let mut client = server.connect();
    client.send("GET /api", &[]);
    let mut backend = api.accept();
    backend.head().unwrap();
    backend.write("HTTP/1.0 200 OK\r\n\r\nall of it");
    drop(backend);
    client.message().unwrap().holds("all of it");
    client.ask("GET /app.js", &[]).is(200);
}
