//! `_redirects`

use super::support::*;

fn serve(rules: &str, args: &[&str]) -> (Folder, Server) {
    let folder = site(&[
        ("dist/_redirects", rules),
        ("dist/admin/index.html", "admin"),
        ("dist/admin/secret.txt", "secret"),
        ("dist/lost.html", "lost"),
    ]);
    let server = Server::start(&folder, args, &[]);
    (folder, server)
}

#[test]
fn the_first_match_redirects_and_keeps_the_query() {
    let rules = "# Moved pages
        /news/special   /special   302  # before the general rule
        /news/*         /blog/:splat
        /news/shadowed  /never
        /u/:id/:tab     /users/:id?tab=:tab#top  307
        /store id=:id   /products/:id
        /café           /kaffee/größe
        /out/*          https://other.test:8443/:splat 308
        /strip/*        /:splat
        /slash          /slash/";
    let (_folder, server) = serve(rules, &[]);
    for (path, status, location) in [
        ("/news/special/", 302, "/special"),
        ("/news/a/b%20c?x=1&y=%26", 301, "/blog/a/b%20c?x=1&y=%26"),
        ("/news/shadowed", 301, "/blog/shadowed"),
        ("/news", 301, "/blog/"),
        ("/u/7/a&b?x=1", 307, "/users/7?tab=a%26b&x=1#top"),
        ("/store?ref=mail&id=a%2Fb%0D%0A", 301, "/products/a%2Fb%0D%0A?ref=mail"),
        ("/caf%C3%A9", 301, "/kaffee/gr%C3%B6%C3%9Fe"),
        ("/out/a?b", 308, "https://other.test:8443/a?b"),
        ("/strip//other.test", 301, "/other.test"),
        ("/slash", 301, "/slash/"),
    ] {
        server.open(path).is(status).has("location", location);
    }
    for unmatched in ["/store", "/newsletter", "/u/7", "/slash/"] {
        server.open(unmatched).holds(PAGE);
    }
    server.ask("POST /news/a", &[]).is(308);
    server.ask("POST /news/special", &[]).is(307);
}

#[test]
fn a_file_wins_unless_the_rule_is_forced() {
    let (_folder, server) = serve("/app.js /x\n/admin/* /lost.html 403!\n/gone /none 410", &[]);
    server.get("/app.js").holds("app()");
    for spelling in ["/admin/secret.txt", "/%61dmin/secret.txt", "/admin", "/admin/"] {
        server.get(spelling).is(403).holds("lost");
    }
    server.get("/admin%2Fsecret.txt").is(404);
    server.get("//admin/secret.txt").is(403);
    server.open("/gone").is(410);
}

#[test]
fn rewrites_serve_another_file_but_no_page_for_a_missing_script() {
    let rules = "/v1/* /:splat 200\n/panel/* /admin 200\n/en/* /lost.html 404\n/* /index.html 200";
    let (_folder, server) = serve(rules, &[]);
    server.get("/v1/app.js").is(200).holds("app()");
    server.get("/v1/_redirects").is(404);
    server.open("/panel/users").is(200).holds("admin");
    server.open("/en/x").is(404).holds("lost");
    server.ask("GET /route", &["Accept: */*"]).holds(PAGE);
    server.get("/assets/gone.123.js").is(404).has("cache-control", "no-store");
    server.ask("POST /v1/app.js", &[]).is(405);
}

#[test]
fn a_rewrite_to_a_url_proxies() {
    let api = Upstream::named("api");
    let rules = format!("/api/* {0}/v2/:splat?key=1 200\n/q to=:to {0}/in/:to 200", api.url);
    let (_folder, server) = serve(&rules, &[]);
    server.ask("DELETE /api/a%2Fb?x=1", &[]).holds("api /v2/a%2Fb?key=1&x=1");
    api.last().has("host", &api.address.to_string());
    server.get("/q?to=..").is(400);
}

#[test]
fn conditions_choose_by_host_language_and_cookie() {
    let rules = "http://old.test/* https://new.test/:splat 301!
        / /de/ 302! Language=de,fr-CH
        / /beta/ 302! Cookie=beta
        / /anz/ 302! Country=au,nz";
    let (_folder, server) = serve(rules, &[]);
    server.says("_redirects:4");
    server.ask("GET /a", &["Host: OLD.test:80"]).has("location", "https://new.test/a");
    server.ask("GET /", &["Host: old.test", "X-Forwarded-Proto: https"]).holds(PAGE);
    server.ask("GET /", &["Accept-Language: de-AT,en;q=0.5"]).has("location", "/de/");
    server.ask("GET /", &["Cookie: a=1; beta=yes"]).has("location", "/beta/");
    server.ask("GET /", &["Accept-Language: fr,de;q=0.5", "Cookie: a=beta"]).holds(PAGE);
}

#[test]
fn rules_live_below_the_base_path() {
    let (_folder, server) = serve("/a /b\n/ui/c /ui/d", &["--base-path", "/ui"]);
    server.open("/ui/a").has("location", "/ui/b");
    server.open("/ui/c").has("location", "/ui/d");
}

#[test]
fn a_file_from_windows_is_read() {
    let folder = site(&[]);
    let units = "\u{feff}/a\t/b 302\r\n/c /d\r\n".encode_utf16();
    folder.write("dist/_redirects", units.flat_map(u16::to_le_bytes).collect::<Vec<_>>());
    let server = Server::start(&folder, &[], &[]);
    server.open("/a").is(302).has("location", "/b");
    server.open("/c").has("location", "/d");
}

#[test]
fn every_bad_line_is_shown() {
    let rules = "/fine /ok\n/alone\n/a /b 999\n/a/*/b /c\n/t/:x https://:x.test/ 200\n/a /b Role=x";
    let places = ["_redirects:2", "_redirects:3", "_redirects:4", "_redirects:5", "`Role`"];
    refuses(&site(&[("dist/_redirects", rules)]), &[], &[], &places);
}

#[test]
fn what_netlify_accepts_works() {
    let rules =
        "/a/*/ /b\n/p/:my-id /q/:my-id\n/s?x=1&y=:y /t/:y\n/cdn/* //cdn.test:8443/x/:splat 302
        /admin/* 200\n* /lost.html 404";
    let (_folder, server) = serve(rules, &[]);
    for (path, location) in [
        ("/a/x/y", "/b"),
        ("/p/7", "/q/7"),
        ("/s?y=2&x=1", "/t/2"),
        ("/cdn//a?b", "//cdn.test:8443/x//a?b"),
    ] {
        server.open(path).has("location", location);
    }
    server.open("/s?x=2&y=2").is(404).holds("lost");
    server.get("/admin/secret.txt").holds("secret");
    assert!(!server.says("Serving").contains("warning"));
}

#[test]
fn a_rule_that_cannot_be_used_is_left_out_unless_it_hides_files() {
    let rules = "/a/*/b /c\n/alone\n/a /b 304\n/:a.b /c\n/a https://b.test 404\n/fine /ok";
    let (_folder, server) = serve(rules, &[]);
    server.open("/fine").has("location", "/ok");
    assert_eq!(server.says("Serving").matches("this rule is left out").count(), 5);
    for barrier in ["/admin/*/secret /lost.html 404!", "/a/*/b 200! Role=admin"] {
        let folder = site(&[("dist/_redirects", &format!("{}{barrier}", "/alone\n".repeat(30)))]);
        refuses(&folder, &[], &[], &["_redirects:31"]);
    }
}

#[test]
fn a_proxied_redirect_comes_back_under_the_rules_path() {
    let api = Upstream::manual().answering(|_, it| it.reply("302 Found", &["Location: /v2/b"], ""));
    let (_folder, server) = serve(&format!("/api/* {}/v2/:splat 200", api.url), &[]);
    server.get("/api/a").has("location", "/api/b");
}
