//! Access logs and metrics.

use super::support::*;

#[test]
fn each_request_but_a_health_check_is_a_json_line() {
    let folder = site(&[]);
    let mut server = Server::start(&folder, &["--access-log", "json"], &[]);
    let log = server.stdout();
    server.get("/healthz");
    let forged = ["X-Forwarded-For: 192.0.2.1", "X-Forwarded-Host: other.test"];
    let own = ["User-Agent: a \"b\"", "Referer: https://me:canary@app.test/a@b?token=canary"];
    server.ask("GET /app.js?token=canary", &[forged, own].concat());
    eventually("a line is logged", || !log.text().is_empty());
    let mut line: serde_json::Map<_, _> = serde_json::from_str(&log.text()).unwrap();
    assert!(
        line.remove("time").unwrap().is_string() && line.remove("duration_ms").unwrap().is_f64()
    );
    assert_eq!(line.remove("request_id").unwrap().as_str().unwrap().len(), 32);
    let expected = serde_json::json!({
        "client": "127.0.0.1", "method": "GET", "path": "/app.js", "protocol": "HTTP/1.1",
        "status": 200, "bytes": 5, "user_agent": "a \"b\"",
        "host": "app.test:8443", "referer": "https://app.test/a@b",
    });
    assert_eq!(serde_json::Value::Object(line), expected);
}

#[test]
fn the_backend_gets_the_request_id_which_only_a_trusted_proxy_chooses() {
    let (api, folder, mut ids) = (Upstream::named("api"), site(&[]), Vec::new());
    for (trusted, sent) in [("127.0.0.1", "edge-7"), ("127.0.0.1", "a b"), ("10.0.0.1", "edge-7")] {
        let args =
            ["--access-log=json", "--trusted-proxy", trusted, "--proxy", &api.for_path("/api")];
        let mut server = Server::start(&folder, &args, &[]);
        let log = server.stdout();
        server.ask("GET /api", &[&format!("X-Request-Id: {sent}")]).is(200);
        eventually("a line is logged", || !log.text().is_empty());
        let line: serde_json::Value = serde_json::from_str(&log.text()).unwrap();
        let id = line["request_id"].as_str().unwrap();
        api.last().has("x-request-id", id);
        ids.push(id.to_owned());
    }
    assert!(ids[0] == "edge-7" && ids[1].len() == 32 && ids[2].len() == 32, "{ids:?}");
    assert_ne!(ids[1], ids[2]);
}

#[test]
fn a_text_line_cannot_be_forged() {
    let folder = site(&[]);
    let mut server = Server::start(&folder, &["--access-log", "text"], &[]);
    let log = server.stdout();
    server.ask("GET /a%0Ab", &["User-Agent: x\" 200 \"y"]);
    eventually("a line is logged", || !log.text().is_empty());
    assert!(log.text().contains(r#" 127.0.0.1 "GET /a%0Ab HTTP/1.1" 200 "#), "{}", log.text());
    assert!(log.text().ends_with("ms \"x\\\" 200 \\\"y\"\n"), "{}", log.text());
}

#[test]
fn a_log_that_nobody_reads_stalls_no_request() {
    let folder = site(&[]);
    let mut server = Server::start(&folder, &["--access-log", "json", "--metrics-port", "0"], &[]);
    let (mut client, agent) = (server.connect(), format!("User-Agent: {}", "x".repeat(30_000)));
    for _ in 0..100 {
        client.ask("GET /app.js", &[&agent]).is(200);
    }
    assert!(server.metric("access_log_dropped_total") > 0.0);
    server.says("being dropped");
    drop(server.child.stdout.take());
    client.ask("GET /app.js", &[]).is(200);
}

#[test]
fn metrics_are_on_their_own_port() {
    let folder = site(&[]);
    let server = Server::start(&folder, &["--metrics-port", "0", "--threads", "2"], &[]);
    for path in ["/app.js", "/app.js", "/app.js", "/healthz"] {
        server.get(path).is(200);
    }
    server.get("/metrics").is(404);
    server.metrics().has("content-type", "text/plain; version=0.0.4; charset=utf-8");
    assert_eq!(server.metric("http_requests_total{code=\"200\"}"), 3.0);
    assert_eq!(server.metric("http_requests_total{code=\"404\"}"), 1.0);
    assert_eq!(server.metric("http_request_duration_seconds_bucket{le=\"+Inf\"}"), 4.0);
    assert_eq!(server.metric("threads"), 2.0);
    eventually("no connection is open", || server.metric("connections") == 0.0);
}
