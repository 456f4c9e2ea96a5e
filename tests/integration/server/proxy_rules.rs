//! Which requests are proxied, and to which URL.

use super::support::*;

#[test]
fn a_url_alone_follows_create_react_apps_rule() {
    let (api, folder) = (Upstream::named("api"), site(&[("dist/_redirects", "/* / 200")]));
    let server = Server::start(&folder, &["--proxy", &format!("{}/base/", api.url)], &[]);
    server.get("/todos?a=1").holds("api /base/todos?a=1").has("vary", "Accept");
    server.ask("POST /app.js", &[NAVIGATION]).holds("api /base/app.js");
    server.ask("PUT /todos", &[NAVIGATION]).holds("api /base/todos");
    server.ask("GET /socket", &["Upgrade: websocket"]).holds("api /base/socket");
    server.get("/app.js").holds("app()");
    server.ask("HEAD /app.js", &["Accept: */*"]).has("content-length", "5");
    server.open("/todos").holds(PAGE);
    server.ask("GET /todos", &[]).holds(PAGE);

    server.ask("POST /a", &["Origin: https://app.test:8443"]);
    api.last().has("host", &api.address.to_string()).has("origin", &api.url);
    server.ask("POST /a", &["Origin: https://other.test", "Sec-Fetch-Site: cross-site"]);
    api.last().has("origin", "https://other.test");
}

#[test]
fn a_path_takes_whole_segments_whatever_the_request() {
    let (api, docs, folder) = (Upstream::named("api"), Upstream::named("docs"), site(&[]));
    let rules = format!("{} {}", api.for_path("/api"), docs.for_path("/docs/**/*.pdf"));
    let server = Server::start(&folder, &[], &[("UNBAKE_PROXY", &rules)]);
    server.open("/api").holds("api /api");
    server.get("/api/a%2Fb//c%20d?e=%26&f").holds("api /api/a%2Fb//c%20d?e=%26&f");
    server.open("/docs/a/b.pdf").holds("docs /docs/a/b.pdf");
    server.open("/apiary").holds(PAGE);
    server.open("/docs/a/b").holds(PAGE);
}

#[test]
fn tables_rewrite_paths_and_choose_the_host() {
    let config = r#"
        [[publish]]
        path = "/api/config"
        [[proxy]]
        path = ["/api", "/u"]
        target = "${API}"
        rewrite = { "^/api" = "/v2", '^/u/(\d+)' = "/users?id=$1", "/v2" = "/never" }
        host = "preserve"
        headers = { X-Key = "${KEY}", Cookie = "" }
        [[proxy]]
        path = "/other"
        target = "${LOGIN}"
        host = "internal.test"
    "#;
    let (api, folder) = (Upstream::named("api"), site(&[("unbake.toml", config)]));
    let login = api.url.replace("://", "://me:p%40ss@");
    let env = [("API", &*api.url), ("LOGIN", &login), ("KEY", "k"), ("VITE_A", "published")];
    let server = Server::start(&folder, &[], &env);
    server.ask("GET /api/api?q=/api", &["Cookie: a=1", "X-Key: mine"]).holds("api /v2/api?q=/api");
    api.last().has("host", "app.test:8443").has("x-key", "k").lacks("cookie");
    server.get("/u/7?x=1").holds("api /users?id=7&x=1");
    server.get("/other");
    api.last().has("host", "internal.test").has("authorization", "Basic bWU6cEBzcw==");
    assert!(server.get("/api/config").text().contains("published"));
}

#[test]
fn package_json_is_used_only_when_asked() {
    let (api, folder) = (Upstream::named("api"), site(&[]));
    refuses(&folder, &["--proxy-from-package"], &[], &["has no proxy"]);

    folder.write("dist/.unbake/proxy.json", format!("{:?}", api.url));
    Server::start(&folder, &[], &[]).get("/todos").is(404);
    Server::start(&folder, &["--proxy-from-package"], &[]).get("/todos").holds("api /todos");

    let entries = serde_json::json!({
        "/api": { "target": api.url, "pathRewrite": { "^/api/old": "/new" }, "ws": true },
        "/bar/*.html": { "target": api.url, "changeOrigin": true, "onProxyReq": 1 },
    });
    folder.write("dist/.unbake/proxy.json", entries.to_string());
    let server = Server::start(&folder, &[], &[("UNBAKE_PROXY_FROM_PACKAGE", "true")]);
    server.says("`onProxyReq`");
    server.open("/apiary").holds("api /apiary");
    server.open("/api/old/1").holds("api /new/1");
    api.last().has("host", "app.test:8443");
    server.open("/bar/a.html").holds("api /bar/a.html");
    api.last().has("host", &api.address.to_string());
    server.open("/bar/a/b.html").holds(PAGE);
}

#[test]
fn no_request_chooses_the_host_or_leaves_the_targets_path() {
    let (api, other) = (Upstream::named("api"), Upstream::named("other"));
    let config =
        format!("[[proxy]]\npath = '/**'\ntarget = '{}/v1'\nrewrite.'^/cut' = ''", api.url);
    let folder = site(&[("unbake.toml", &config)]);
    let (server, there) = (Server::start(&folder, &[], &[]), other.address);
    server.get(&format!("http://{there}/a")).holds("api /v1/a");
    server.get(&format!("//{there}/a")).holds(&format!("api /v1//{there}/a"));
    server.get(&format!("/cut@{there}")).holds(&format!("api /v1/@{there}"));
    server.ask("GET /a", &[&format!("Host: {there}")]).holds("api /v1/a");
    for request in [&format!("CONNECT {there}"), "GET /a/../../b", "GET /%2e%2e/b", "GET /cut../b"]
    {
        server.ask(request, &[]).is(400);
    }
    assert_eq!(other.connections(), 0);
}

#[test]
fn bad_rules_are_refused_without_showing_their_values() {
    let folder = site(&[]);
    for (rule, hint) in [
        ("backend:3000", "scheme"),
        ("/api", "PATH=URL"),
        ("/api=", "a URL"),
        ("api=http://127.0.0.1:1", "starts with `/`"),
        ("/api=http:///v1", "scheme"),
        ("/api=http://127.0.0.1:1/?a=b", "no `?`"),
    ] {
        refuses(&folder, &["--proxy", rule], &[], &["`--proxy", hint]);
    }
    let both = ["--proxy", "http://127.0.0.1:1", "--proxy", "http://127.0.0.1:2"];
    refuses(&folder, &both, &[], &["both have no path"]);
    let (_held, address) = closed_port();
    let (port, url) = (address.port().to_string(), format!("http://localhost:{}", address.port()));
    refuses(&folder, &["--port", &port, "--proxy", &url], &[], &["to itself"]);

    folder.write("unbake.toml", "[[proxy]]\npath = '/a'\ntarget = '${API}'\nrewrite.'(' = ''");
    let said = refuses(
        &folder,
        &[],
        &[("API", "canary")],
        &["`rewrite` in", "`target` in", "unbake.toml:3"],
    );
    assert!(!said.contains("canary"), "{said}");
}

#[test]
fn a_rule_that_can_never_match_gets_a_warning() {
    let (api, folder) = (Upstream::named("api"), site(&[]));
    let args = ["--proxy", &api.for_path("/api"), "--proxy", &api.for_path("/api/v2")];
    Server::start(&folder, &args, &[]).says("takes every request of `--proxy /api/v2");
}

#[test]
fn each_habit_from_nginx_gets_a_warning() {
    let habits = r#"
        [[proxy]]
        path = "/api/"
        target = "http://127.0.0.1:9/v1/api/"
        host = "$host"
        headers.X-Forwarded-Proto = "$scheme"
    "#;
    let folder = site(&[("unbake.toml", habits)]);
    let ran = folder.run(&["check", "--proxy", "/auth=http://127.0.0.1:9/auth"], &[]).exits(0);
    assert_eq!(ran.stderr.matches("the rule's path twice").count(), 2, "{}", ran.stderr);
    ran.says("unbake.toml:4")
        .says("`$host` is a variable of nginx")
        .says("`$scheme` is a variable");

    let meant = r#"
        [[proxy]]
        path = "/api"
        target = "http://127.0.0.1:9/api"
        rewrite = { "^/api" = "" }
        headers.X-Key = "pa$word${KEY}"
        [[proxy]]
        path = "/auth"
        target = "http://127.0.0.1:9/oauth"
    "#;
    folder.write("unbake.toml", meant);
    folder.run(&["check", "--strict"], &[("KEY", "$host")]).exits(0);
}
