//! What the proxy changes in an answer: its addresses, its coding, and the page for a failure.

use std::io::Write;

use super::support::*;

/// An upstream that answers with the headers that the request lists in `X-Say`, and a server for it.
fn saying(target_path: &str, keys: &str) -> (Upstream, Folder, Server) {
    let api = Upstream::manual().answering(|request, connection| {
        let host = request.header("host").unwrap();
        let lines = request.all("x-say").into_iter().map(|line| line.replace("SELF", host));
        let lines: Vec<_> = lines.collect();
        connection.reply("200 OK", &Vec::from_iter(lines.iter().map(String::as_str)), &text());
    });
    let config = format!("[[proxy]]\npath = '/api'\ntarget = '{}{target_path}'\n{keys}", api.url);
    let folder = site(&[("unbake.toml", &config)]);
    let server = Server::start(&folder, &["--trusted-proxy", "127.0.0.1"], &[]);
    (api, folder, server)
}

fn text() -> String {
    "compressible ".repeat(200)
}

#[track_caller]
fn becomes(server: &Server, path: &str, name: &str, cases: &[(&str, &str)]) {
    for (theirs, ours) in cases {
        let headers = [&format!("X-Say: {name}: {theirs}"), "X-Forwarded-Proto: https"];
        server.ask(&format!("GET {path}"), &headers).has(name, ours);
    }
}

#[test]
fn the_internal_address_stays_here_whatever_its_scheme() {
    let (api, _folder, server) = saying("", "");
    let cases = [
        ("https://SELF/api/items/", "/api/items/"),
        ("HTTP://SELF?a=//b", "/?a=//b"),
        ("//SELF/api/a#b", "/api/a#b"),
        ("https://SELF/api/a", "/api/a"),
        ("https://127.0.0.1:1/api", "https://127.0.0.1:1/api"),
        ("https://id.test/?to=https://a.test", "https://id.test/?to=https://a.test"),
        ("next//a", "next//a"),
    ];
    becomes(&server, "/api/a", "location", &cases);
    becomes(&server, "/api/a", "content-location", &cases[..1]);
    becomes(&server, "/api/a", "refresh", &[("0; url=https://SELF/api/b", "0; url=/api/b")]);
    // Here the target wants HTTPS for itself, and a path would send the browser round in a circle.
    let insisting = server.ask("GET /api/a", &["X-Say: Location: https://SELF/api/a"]);
    insisting.has("location", &format!("https://{}/api/a", api.address));

    let (_api, _folder, server) = saying("", "host = 'API.internal'");
    becomes(&server, "/api", "location", &[("https://api.internal:443/api/", "/api/")]);
}

#[test]
fn a_redirect_follows_the_rewrite() {
    let (_api, _folder, server) = saying("", "rewrite.'^/api' = ''");
    let cases = [
        ("http://SELF/items/?a=1", "/api/items/?a=1"),
        ("/login", "/api/login"),
        ("/", "/api/"),
        ("https://app.test:8443/login", "https://app.test:8443/api/login"),
        // It has been told its public prefix.
        ("/api/items/", "/api/items/"),
    ];
    becomes(&server, "/api/items", "location", &cases);
    becomes(&server, "/api", "location", &cases);
    becomes(&server, "/api/api/a", "location", &[("/api/a/", "/api/api/a/")]);

    let (_api, _folder, server) = saying("/base", "rewrite.'^/api' = '/v2'");
    let cases = [("/base/v2/b", "/api/b"), ("/base/v20", "/v20"), ("http://SELF/other", "/other")];
    becomes(&server, "/api/a", "location", &cases);

    let (_api, _folder, server) = saying("", "rewrite.'^/api' = ''\nrelocate = false");
    becomes(&server, "/api/a", "location", &[("http://SELF/home", "/home"), ("/home", "/home")]);
    becomes(&server, "/api/a", "set-cookie", &[("a=1; Path=/a", "a=1; Path=/a")]);
}

#[test]
fn cookies_follow_the_rewrite_and_lose_the_upstreams_domain() {
    let (_api, _folder, server) =
        saying("", "rewrite.'^/api' = '/app/v2'\nhost = 'a.internal.test'");
    let cases = [
        ("a=1; Path=/app/v2/auth; HttpOnly", "a=1; Path=/api/auth; HttpOnly"),
        ("a=1;path=/app", "a=1;path=/api"),
        ("a=1; Path=/app/v2/", "a=1; Path=/api"),
        ("a=1; Path=/", "a=1; Path=/"),
        ("a=1; Path=/other", "a=1; Path=/other"),
        ("path=/app; Domain=.Internal.test; Secure", "path=/app; Secure"),
        ("a=1; Domain=a.internal.test", "a=1"),
        ("a=1; Domain=test", "a=1; Domain=test"),
        ("a=1; Domain=other.test", "a=1; Domain=other.test"),
    ];
    becomes(&server, "/api/auth/login", "set-cookie", &cases);
}

#[test]
fn text_is_compressed_unless_something_speaks_against_it() {
    const JSON: &str = "X-Say: Content-Type: application/json; charset=utf-8";
    const GZIP: &str = "Accept-Encoding: gzip, br";
    let (api, _folder, server) = saying("", "");
    let answer = server.ask("GET /api", &[JSON, GZIP, "X-Say: Vary: Origin", "X-Say: ETag: \"7\""]);
    let answer = answer.has("content-encoding", "gzip").has("vary", "Origin, Accept-Encoding");
    assert!(answer.gunzipped() == text() && answer.body.len() < 200);
    let etag = answer.header("etag").unwrap();
    assert_ne!(etag, "\"7\"");
    server.ask("PUT /api", &[&format!("If-Match: {etag}")]);
    api.last().has("if-match", "\"7\"");

    server.ask("GET /api", &[JSON]).holds(&text()).has("vary", "Accept-Encoding");
    for against in [
        &[JSON, "X-Say: Cache-Control: private, No-Transform"][..],
        &[JSON, "X-Say: Content-Encoding: zstd"],
        &[JSON, "X-Say: Content-Range: bytes 0-2599/9000"],
        &[JSON, "Sec-Fetch-Site: cross-site"],
        &["X-Say: Content-Type: image/png"],
        &["X-Say: Content-Type: text/event-stream"],
        &[],
    ] {
        server.ask("GET /api", &[against, &[GZIP]].concat()).holds(&text());
    }
    let (_api, _folder, server) = saying("", "compress = false");
    server.ask("GET /api", &[JSON, GZIP]).holds(&text());
}

#[test]
fn each_piece_of_a_compressed_stream_can_be_read_at_once() {
    let (api, folder) = (Upstream::manual(), site(&[]));
    let server = Server::start(&folder, &["--proxy", &api.for_path("/")], &[]);
    let mut client = server.connect();
    client.send("GET /", &["Accept-Encoding: gzip"]);
    let mut backend = api.accept();
    backend.head().unwrap();
    backend
        .write("HTTP/1.1 200 OK\r\nContent-Type: text/plain\r\nTransfer-Encoding: chunked\r\n\r\n");
    client.head().unwrap().has("content-encoding", "gzip");
    let mut decoder = flate2::write::GzDecoder::new(Vec::new());
    for piece in ["one", "two"] {
        backend.write(format!("3\r\n{piece}\r\n"));
        while !decoder.get_ref().ends_with(piece.as_bytes()) {
            decoder.write_all(&client.chunk().unwrap()).unwrap();
            decoder.flush().unwrap();
        }
    }
    drop(backend);
    assert_eq!(client.chunk(), None, "what broke off must not end well");
}

#[test]
fn a_failure_gets_the_error_page() {
    let ((_closed, dead), silent) = (closed_port(), Upstream::manual());
    let config = format!(
        "[[proxy]]\npath = '/slow'\ntarget = '{}'\ntimeout = '50ms'\nerror_page = '/late.json'",
        silent.url
    );
    let folder =
        site(&[("dist/50x.html", "sorry"), ("dist/late.json", "{}"), ("unbake.toml", &config)]);
    let args = ["--proxy", &format!("/api=http://{dead}"), "--proxy-error-page", "50x.html"];
    let server = Server::start(&folder, &args, &[]);
    for request in ["GET /api", "POST /api"] {
        let answer = server.ask(request, &["If-None-Match: *"]).is(502).holds("sorry");
        answer.has("cache-control", "no-store").has("content-type", "text/html; charset=utf-8");
    }
    server.get("/slow").is(504).holds("{}").has("content-type", "application/json");
    refuses(&folder, &["--proxy-error-page", "none.html"], &[], &["`--proxy-error-page`"]);
}
