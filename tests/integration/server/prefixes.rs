//! `--base-path-header`

use super::{headers::csp_hash, support::*};

const ARGS: [&str; 4] = ["--base-path-header", "X-Ingress-Path", "--trusted-proxy", "127.0.0.1"];

fn page(base: &str) -> String {
    format!(r#"<base href="{base}"><script src="main.3f2a9c1b.js"></script>"#)
}

fn app(more: &[(&str, &str)]) -> Folder {
    site(&[&[("dist/index.html", &*page("/")), ("dist/main.3f2a9c1b.js", "main()")], more].concat())
}

#[track_caller]
fn under(server: &Server, prefix: &str, path: &str) -> Message {
    server.ask(&format!("GET {path}"), &[NAVIGATION, &format!("X-Ingress-Path: {prefix}")])
}

#[test]
fn pages_and_redirects_follow_the_header_and_vary_on_it() {
    let folder = app(&[("dist/_redirects", "/old /new"), ("dist/docs/index.html", "docs")]);
    let server = Server::start(&folder, &ARGS, &[]);
    let vary = "Accept, Accept-Encoding, x-ingress-path";
    let one = under(&server, "/api/ingress/a_B-1", "/a/b").has("vary", vary);
    let one = one.holds(&page("/api/ingress/a_B-1/"));
    let other = under(&server, "/user/a@b.test/", "/a/b").holds(&page("/user/a@b.test/"));
    assert_ne!(one.header("etag"), other.header("etag"));
    server.open("/a/b").holds(&page("/")).has("vary", vary);
    under(&server, "/x", "/old").has("location", "/x/new").has("vary", "x-ingress-path");
    under(&server, "/x", "/docs").has("location", "/x/docs/");

    for path in ["/main.3f2a9c1b.js", "/x/main.3f2a9c1b.js"] {
        let script = under(&server, "/x", path).holds("main()").has("vary", "Accept-Encoding");
        script.has("cache-control", "public, max-age=31536000, immutable");
    }
    under(&server, "/docs", "/docs/index.html").is(200);
}

#[test]
fn only_a_plain_path_from_a_trusted_proxy_is_believed() {
    let folder = app(&[]);
    let args = [&ARGS[..], &["--base-path", "/usual"]].concat();
    let server = Server::start(&folder, &args, &[]);
    let long = format!("/{}", "a".repeat(512));
    let odd = "//other.test https://other.test x /a\"b /a'b /a<b /a\\b /a/../b /%2e%2e /a%2fb /a%0a \
        /a% /a?b /a#b /a,/b /a;b /é /a//b /${A}";
    for prefix in odd.split(' ').chain(["", "/a b", &long]) {
        under(&server, prefix, "/").holds(&page("/usual/"));
    }
    server.says("`x-ingress-path` is ignored");
    server.ask("GET /", &["X-Ingress-Path: /a", "X-Ingress-Path: /b"]).holds(&page("/usual/"));
    under(&server, "/", "/").holds(&page("/"));
    under(&server, "/b%C3%BCcher", "/").holds(&page("/b%C3%BCcher/"));

    let distrusting = Server::start(&folder, &[&ARGS[..3], &["10.0.0.0/8"]].concat(), &[]);
    under(&distrusting, "/x", "/").holds(&page("/"));
    refuses(&folder, &ARGS[..2], &[], &["--trusted-proxy"]);
}

#[test]
fn any_number_of_prefixes_fit_in_the_budget() {
    let folder = app(&[]);
    let args = [&ARGS[..], &["--cache-size", "2KiB", "--metrics-port", "0"]].concat();
    let server = Server::start(&folder, &args, &[]);
    for number in (0..100).chain(0..5) {
        under(&server, &format!("/{number}"), "/").holds(&page(&format!("/{number}/")));
    }
    server.says("more prefixes than are kept");
    assert!(server.metric("cache_bytes") <= 2048.0);
}

#[test]
fn a_site_too_large_for_the_budget_still_keeps_several_prefixes() {
    let folder = app(&[]);
    let server = Server::start(&folder, &[&ARGS[..], &["--cache-size", "2KiB"]].concat(), &[]);
    let visit_each = || (0..6).for_each(|it| _ = under(&server, &format!("/{it}"), "/").is(200));
    visit_each();
    // From here on, a prefix that had to be configured again would fail.
    std::fs::remove_file(folder.path("dist/index.html")).unwrap();
    visit_each();
    under(&server, "/new", "/").is(503);
}

#[test]
fn rendered_pages_and_policies_follow_too() {
    let script = |base: &str| format!("base='{base}'");
    let html =
        format!("<title>__ID__</title><script>{}</script>", script("__PUBLIC_URL_PLACEHOLDER__"));
    let policy = csp_hash(&script("__PUBLIC_URL_PLACEHOLDER__"));
    let folder = site(&[
        ("dist/index.html", &html),
        ("dist/_headers", &format!("/*\n Content-Security-Policy: script-src {policy}")),
        ("unbake.toml", "[[page]]\nroute = '/p/:id'\nfill.__ID__ = '{{ params.id }}'"),
    ]);
    let server = Server::start(&folder, &ARGS, &[]);
    for base in ["/one", "/two"] {
        let expected = format!("<title>7</title><script>{}</script>", script(base));
        let policy = format!("script-src {}", csp_hash(&script(base)));
        under(&server, base, "/p/7").holds(&expected).has("content-security-policy", &policy);
    }
}

#[test]
fn an_upstreams_redirects_and_cookies_get_the_prefix() {
    let api = Upstream::manual().answering(|request, connection| {
        let location = format!("Location: {}", request.target().split_once('?').unwrap().1);
        connection.reply("302 Found", &[&location, "Set-Cookie: a=1; Path=/auth"], "");
    });
    let config = format!("[[proxy]]\npath = '/api'\ntarget = '{}'\nrewrite.'^/api' = ''", api.url);
    let folder = app(&[("unbake.toml", &config)]);
    let server = Server::start(&folder, &ARGS, &[]);
    let answer = under(&server, "/x", "/api/a?/login").has("location", "/x/api/login");
    answer.has("set-cookie", "a=1; Path=/x/api/auth").has("vary", "x-ingress-path");
    under(&server, "/x", "/x/api/a?/login").has("location", "/x/api/login");
    under(&server, "/x", "/api/a?/x/api/login").has("location", "/x/api/login");
}

#[test]
fn a_build_that_cannot_move_is_named_at_start() {
    let folder = site(&[("dist/index.html", r#"<script src="/app.js"></script>"#)]);
    let said = Server::start(&folder, &ARGS, &[]).says("loads its files from `/`");
    assert!(said.contains("`--base-path-header`") && !said.contains("any-prefix"), "{said}");
}
