//! What a proxied request and its answer carry.

use super::support::*;

const CLAIMS: [&str; 6] = [
    "X-Forwarded-For: 192.0.2.1, 192.0.2.2, 10.0.0.9",
    "X-Forwarded-Proto: https",
    "X-Forwarded-Host: public.test",
    "X-Real-IP: 192.0.2.1",
    "Forwarded: for=192.0.2.1",
    "X_Forwarded_For: 192.0.2.1",
];

#[test]
fn a_strangers_claims_are_replaced() {
    let (api, folder) = (Upstream::named("api"), site(&[]));
    let args = ["--proxy", &api.for_path("/"), "--trusted-proxy", "10.0.0.0/8"];
    Server::start(&folder, &args, &[]).ask("GET /", &CLAIMS);
    let seen = api.last().has("x-forwarded-for", "127.0.0.1").has("x-real-ip", "127.0.0.1");
    let seen = seen.has("x-forwarded-proto", "http").has("x-forwarded-host", "app.test:8443");
    seen.lacks("forwarded").lacks("x_forwarded_for");
}

#[test]
fn a_trusted_proxys_claims_are_passed_on_and_logged() {
    let (api, folder) = (Upstream::named("api"), site(&[]));
    let args = ["--proxy", &api.for_path("/"), "--access-log", "text"];
    let mut server =
        Server::start(&folder, &args, &[("UNBAKE_TRUSTED_PROXY", "127.0.0.1,10.0.0.0/8")]);
    server.ask("GET /", &CLAIMS);
    let seen = api.last().has("x-forwarded-for", "192.0.2.1, 192.0.2.2, 10.0.0.9, 127.0.0.1");
    let seen = seen.has("x-forwarded-proto", "https").has("x-forwarded-host", "public.test");
    seen.has("x-real-ip", "192.0.2.2").lacks("x_forwarded_for");
    let log = server.stdout();
    eventually("the visitor is logged", || log.text().contains(" 192.0.2.2 "));
}

#[test]
fn hop_by_hop_headers_stop_here_in_both_directions() {
    let hop =
        ["Connection: X-Hop", "X-Hop: 1", "Keep-Alive: timeout=60", "Upgrade: h2c", "X-End: 1"];
    let api = Upstream::manual().answering(move |_, connection| {
        connection.reply(
            "418 Teapot",
            &[&hop[..], &["Set-Cookie: a=1", "Set-Cookie: b=2"]].concat(),
            "",
        );
    });
    let folder = site(&[]);
    let server = Server::start(&folder, &["--proxy", &api.for_path("/")], &[]);
    let more = ["Proxy-Authorization: Basic eA==", "TE: gzip", "Authorization: Bearer t"];
    let answer = server.ask("GET /", &[&hop[..], &more].concat()).is(418);
    assert_eq!(answer.all("set-cookie"), ["a=1", "b=2"]);
    for message in [answer, api.last().has("authorization", "Bearer t")] {
        let message = message.has("x-end", "1").lacks("x-hop").lacks("keep-alive").lacks("upgrade");
        message.lacks("connection").lacks("proxy-authorization").lacks("te");
    }
}

#[test]
fn a_body_has_one_framing() {
    let (api, folder) = (Upstream::named("api"), site(&[]));
    let server = Server::start(&folder, &["--proxy", &api.for_path("/")], &[]);
    let mut client = server.connect();
    client.send("POST /", &["Connection: Content-Length", "Content-Length: 2"]).write("ab");
    client.message().unwrap().is(200);
    api.last().has("content-length", "2").holds("ab");
    client.send("GET /", &["Transfer-Encoding: chunked"]).write("2\r\ncd\r\n0\r\n\r\n");
    client.message().unwrap().is(200);
    api.last().lacks("content-length").holds("cd");
    client.ask("POST /", &["Content-Length: 0"]);
    api.last().has("content-length", "0").lacks("transfer-encoding");
}

#[test]
fn a_redirect_to_the_upstream_itself_stays_on_this_server() {
    let api = Upstream::manual().answering(|request, connection| {
        let to = request.header("x-to").unwrap().replace("SELF", request.header("host").unwrap());
        connection.reply("302 Found", &[&format!("Location: {to}")], "");
    });
    let folder = site(&[]);
    let server = Server::start(&folder, &["--proxy", &format!("/api={}/v1", api.url)], &[]);
    for (theirs, ours) in [
        ("http://SELF/v1/api/login?next=1", "/api/login?next=1"),
        ("/v1/api/login", "/api/login"),
        ("http://SELF/v1//other.test", "/other.test"),
        ("/v10", "/v10"),
        ("https://id.test/v1/a", "https://id.test/v1/a"),
    ] {
        server.ask("GET /api", &[&format!("X-To: {theirs}")]).is(302).has("location", ours);
    }
}
