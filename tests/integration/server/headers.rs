//! `_headers` and `[[headers]]`

use base64::{Engine, prelude::BASE64_STANDARD};
use sha2::{Digest, Sha256};

use super::support::*;

pub fn csp_hash(code: &str) -> String {
    format!("'sha256-{}'", BASE64_STANDARD.encode(Sha256::digest(code)))
}

#[test]
fn blocks_of_a_headers_file_apply_by_path() {
    let rules = "\u{feff}# Security\r
/*\r
  X-Frame-Options: DENY\r
  Link: </a>; rel=preload\r
  link: <https://b.test/>\r
  Set-Cookie: a=1\r
  Set-Cookie: b=2\r
/*.js\r
  X-Frame-Options: SAMEORIGIN\r
  ! X-Content-Type-Options\r
/index.html\r
  X-Page: yes\r
";
    let folder = site(&[("dist/_headers", rules)]);
    let server = Server::start(&folder, &[], &[]);
    let page = server.open("/route").has("x-frame-options", "DENY").has("x-page", "yes");
    assert_eq!(page.all("set-cookie"), ["a=1", "b=2"]);
    page.has("link", "</a>; rel=preload, <https://b.test/>");
    let script = server.get("/%61pp.js").has("x-frame-options", "SAMEORIGIN");
    script.lacks("x-content-type-options").lacks("x-page");
    server.get("/missing").is(404).has("x-frame-options", "DENY");
}

#[test]
fn the_config_takes_values_and_wins_over_the_file() {
    let config = r#"
        [[headers]]
        path = "/**"
        set.X-Who = "config"
        set.Content-Security-Policy = """
            default-src 'self';
            connect-src ${VITE_API_URL}
        """
        [[headers]]
        path = "/*.js"
        set = { X-Who = "", Vary = "Origin" }
    "#;
    let folder = site(&[("unbake.toml", config), ("dist/_headers", "/*\n X-Who: file")]);
    let server = Server::start(&folder, &[], &[("VITE_API_URL", "https://qa.test")]);
    let policy = "default-src 'self'; connect-src https://qa.test";
    server.open("/").has("x-who", "config").has("content-security-policy", policy);
    assert_eq!(server.get("/app.js").lacks("x-who").all("vary"), ["Accept-Encoding", "Origin"]);

    let smuggled = [("VITE_API_URL", "a\r\nSet-Cookie: b")];
    refuses(&folder, &[], &smuggled, &["Content-Security-Policy", "unbake.toml:5", "line break"]);
}

#[test]
fn a_long_lifetime_is_kept_from_errors_pages_and_filled_files() {
    let folder = site(&[
        ("dist/_headers", "/assets/*\n  Cache-Control: max-age=31536000"),
        ("dist/assets/fixed.js", "1"),
        ("dist/assets/filled.js", "'BAKED_VITE_A'"),
    ]);
    let server = Server::start(&folder, &["--placeholder", "BAKED_{name}"], &[("VITE_A", "a")]);
    server.get("/assets/fixed.js").has("cache-control", "max-age=31536000");
    server.get("/assets/filled.js").has("cache-control", "no-cache");
    server.get("/assets/gone.js").is(404).has("cache-control", "no-store");
    server.open("/assets/route").holds(PAGE).has("cache-control", "no-cache");
}

#[test]
fn a_policy_follows_the_hash_of_a_filled_script() {
    let (before, after) = (csp_hash("a='BAKED_VITE_A'"), csp_hash("a='new'"));
    let config =
        format!("[[headers]]\npath = '/**'\nset.Content-Security-Policy = \"script-src {before}\"");
    let file = format!("/*\n  Content-Security-Policy-Report-Only: script-src {before}");
    let folder = site(&[
        ("dist/index.html", "<script>a='BAKED_VITE_A'</script>"),
        ("dist/_headers", &file),
        ("unbake.toml", &config),
    ]);
    let server = Server::start(&folder, &["--placeholder", "BAKED_{name}"], &[("VITE_A", "new")]);
    let page = server.open("/");
    for name in ["content-security-policy", "content-security-policy-report-only"] {
        assert!(page.header(name).unwrap().contains(&after), "{page:?}");
    }
}

#[test]
fn an_upstream_keeps_its_own_headers() {
    let api = Upstream::manual().answering(|_, it| it.reply("200 OK", &["X-A: theirs"], ""));
    let config = "[[headers]]\npath = '/**'\nset = { X-A = 'ours', X-B = 'ours' }";
    let folder = site(&[("unbake.toml", config), ("dist/_headers", "/*\n X-C: file")]);
    let server = Server::start(&folder, &["--proxy", &api.for_path("/api")], &[]);
    server.get("/api").has("x-a", "theirs").has("x-b", "ours").lacks("x-c");
}

#[test]
fn every_bad_line_is_shown() {
    let rules = "X-Early: 1\n/*\n  no colon\n  Content-Length: 1\n  Basic-Auth: a:b\n  Fine: 1";
    let places = ["_headers:1", "_headers:3", "_headers:4", "_headers:5"];
    refuses(&site(&[("dist/_headers", rules)]), &[], &[], &places);
}

#[test]
fn a_value_that_is_not_ascii_is_called_that() {
    refuses(&site(&[("dist/_headers", "/*\n  X-T: Café")]), &[], &[], &["_headers:2", "ASCII"]);
}

#[test]
fn what_cloudflare_would_read_otherwise_is_named() {
    let rules = "/*\n A: 1\n B: 1\n C: 1\n/*.js\n A: 2\n ! B\n B: 2\n C: 1
        /u/:name\n D: :name\n E: ${API_URL}\n F: a:b $1\n/docs/*\n G: :splat\n/x.js\n G: 1";
    let folder = site(&[("dist/_headers", rules)]);
    let server = Server::start(&folder, &[], &[]);
    server.get("/app.js").has("a", "2").has("b", "2");
    server.open("/u/7").has("d", ":name").has("e", "${API_URL}");
    let said = server.says("Serving");
    let lines = said.split("_headers:").skip(1).map(|rest| rest.split(':').next().unwrap());
    assert_eq!(Vec::from_iter(lines), ["6", "11", "12", "15"], "{said}");
    assert!(said.contains("Cloudflare joins") && said.contains("_headers.template"), "{said}");
}

#[test]
fn a_preflight_is_answered_where_its_origin_is_allowed() {
    let api = Upstream::named("api");
    let config = r#"
        [[headers]]
        path = "/app.js"
        set.Access-Control-Allow-Origin = "https://shell.test"
        [[headers]]
        path = "/{api,fonts}/**"
        set = { Access-Control-Allow-Origin = "*", Access-Control-Allow-Headers = "X-Only" }
        [[publish]]
        path = "/api/config"
    "#;
    let folder = site(&[("unbake.toml", config), ("dist/fonts/a.woff2", "")]);
    let ask = |server: &Server, path: &str, origin: &str| {
        let wanted = ["Access-Control-Request-Method: GET", "Access-Control-Request-Headers: x-a"];
        server
            .ask(&format!("OPTIONS {path}"), &[&format!("Origin: {origin}"), wanted[0], wanted[1]])
    };
    let server = Server::start(&folder, &["--proxy", &api.for_path("/api")], &[]);
    let allowed = ask(&server, "/app.js", "https://shell.test").is(204);
    let allowed = allowed.has("access-control-allow-origin", "https://shell.test");
    allowed
        .has("access-control-allow-methods", "GET, HEAD")
        .has("access-control-allow-headers", "x-a");
    ask(&server, "/app.js", "https://other.test").is(405);
    ask(&server, "/", "https://shell.test").is(405);
    server.ask("OPTIONS /app.js", &["Origin: https://shell.test"]).is(405);
    for path in ["/fonts/a.woff2", "/fonts/gone.woff2", "/api/config"] {
        ask(&server, path, "https://a.test").is(204).has("access-control-allow-headers", "X-Only");
    }
    ask(&server, "/api/users", "https://a.test").holds("api /api/users");

    let server = Server::start(&folder, &["--proxy", &api.url], &[]);
    ask(&server, "/app.js", "https://shell.test").is(204);
    ask(&server, "/fonts/list", "https://a.test").holds("api /fonts/list");
    let behind_cdn = site(&[]);
    let server = Server::start(&behind_cdn, &["--base-path", "https://cdn.test"], &[]);
    ask(&server, "/app.js", "https://a.test").is(204).has("access-control-allow-origin", "*");
}
