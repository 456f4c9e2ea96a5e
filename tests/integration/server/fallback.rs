//! Which requests get a page where no file has their name, and which page.

use super::support::*;

const ANYTHING: &str = "Accept: */*";
const FETCH: &str = "Sec-Fetch-Dest: empty";

#[test]
fn a_crawler_gets_the_page_but_not_for_a_missing_file() {
    let folder = site(&[]);
    let server = Server::start(&folder, &[], &[]);
    for headers in [&[][..], &[ANYTHING], &["Accept: text/*, */*;q=0.5"]] {
        for route in ["/teams/7", "/users/jane.doe", "/sites/example.com", "/v/1.2.3"] {
            server.ask(&format!("GET {route}"), headers).is(200).holds(PAGE);
        }
        for file in
            ["robots.txt", "favicon.ico", "a/b.js", "a.html", "a.js.template", ".env", "a/.env"]
        {
            server.ask(&format!("GET /{file}"), headers).is(404);
        }
    }
    server.ask("HEAD /teams/7", &[]).is(200);
    server.ask("GET /teams/7", &["Accept: application/json"]).is(404);

    let strict = Server::start(&folder, &["--lenient-fallback=false"], &[]);
    assert!(strict.ask("GET /teams/7", &[ANYTHING]).is(404).text().contains("text/html"));
    strict.open("/teams/7").holds(PAGE);
}

#[test]
fn a_service_worker_gets_the_page_and_a_pages_fetch_does_not() {
    let (plain, with_rule) = (site(&[]), site(&[("dist/_redirects", "/* /index.html 200")]));
    for (folder, args, statuses) in [
        (&plain, &["--lenient-fallback=false"][..], [404, 404, 404]),
        (&plain, &[], [200, 404, 404]),
        (&plain, &["--lenient-fallback"], [200, 200, 404]),
        (&with_rule, &[], [200, 200, 404]),
    ] {
        let server = Server::start(folder, args, &[]);
        let from =
            ["Referer: https://app.test/sw.js?v=2", "X-None: 1", "Referer: https://app.test/a"];
        let ask = |path: &str, from| server.ask(path, &[ANYTHING, FETCH, from]).status();
        assert_eq!(from.map(|from| ask("GET /offline", from)), statuses, "{args:?}");
        assert_eq!(from.map(|from| ask("GET /gone.js", from)), [404; 3]);
    }
}

#[test]
fn a_route_may_look_like_a_file() {
    let folder = site(&[("dist/docs/a.txt", ""), ("dist/repo/main/.gitignore", "canary")]);
    let server = Server::start(&folder, &[], &[]);
    for route in ["/repo/main/.gitignore", "/repo/.github/a.yml", "/docs/node.js", "/docs/a.png"] {
        server.open(route).is(200).holds(PAGE);
        server.get(route).is(404);
    }
    server.open("/docs/main.3f2a9c1b.js").is(404);
}

#[test]
fn doubled_slashes_reach_a_file_and_its_rules() {
    let api = Upstream::named("api");
    let folder = site(&[
        ("dist/assets/x.js", "x"),
        ("dist/a/b/c.txt", "canary"),
        ("dist/_redirects", "/a/b/* /none 403!"),
    ]);
    let server =
        Server::start(&folder, &["--proxy", &api.for_path("/api"), "--base-path=/ui"], &[]);
    for path in ["//assets/x.js", "/assets//x.js?v=1", "/ui//assets/x.js", "///ui/assets/x.js"] {
        server.get(path).is(200).holds("x");
    }
    server.get("/a//b/c.txt").is(403);
    server.get("//api/a?b").holds("api /api/a?b");
    server.get("/api/to/https://a.test").holds("api /api/to/https://a.test");
}

#[test]
fn a_folder_with_its_own_base_has_its_own_page() {
    let page = |base: &str, title: &str| format!("<base href=\"{base}\"><title>{title}</title>");
    let folder = Folder::with(&[
        ("dist/en/index.html", &page("/en/", "en")),
        ("dist/de/index.html", &page("/de/", "de")),
        ("dist/de/about/index.html", &page("/de/", "prerendered")),
        ("dist/de/admin/index.html", &page("/de/admin/", "admin")),
        ("dist/docs/index.html", "<title>docs</title>"),
    ]);
    let server = Server::start(&folder, &[], &[]);
    server.open("/de/orders/7").is(200).holds(&page("/de/", "de"));
    server.open("/de/about/x").holds(&page("/de/", "de"));
    server.open("/de/admin/users").holds(&page("/de/admin/", "admin"));
    server.ask("GET /en/orders", &[]).holds(&page("/en/", "en"));
    server.get("/de/gone.js").is(404);
    server.open("/docs/x").is(404);

    folder.write("dist/index.html", PAGE);
    let moved = Server::start(&folder, &["--base-path", "/ui"], &[]);
    moved.open("/ui/de/orders/7").holds(&page("/ui/de/", "de"));
    moved.open("/ui/docs/x").holds(PAGE);
    Server::start(&folder, &["--fallback", "off"], &[]).open("/de/orders/7").is(404);
}

#[test]
fn a_page_with_relative_urls_gets_a_base_on_deep_links_only() {
    const SCRIPT: &str = r#"<script src="./app.js"></script>"#;
    for page in [SCRIPT, &format!(r#"<base href="./">{SCRIPT}"#)] {
        let folder = site(&[("dist/index.html", page)]);
        let server = Server::start(&folder, &[], &[]);
        server.open("/a/b").holds(&format!(r#"<base href="/">{SCRIPT}"#));
        server.open("/").holds(page);
        server.open("/a").holds(page);
    }
}

#[test]
fn the_empty_page_beside_a_prerendered_one_takes_unknown_routes() {
    for name in ["dist/index.csr.html", "dist/__spa-fallback.html", "dist/_shell.html"] {
        let folder = site(&[(name, "empty")]);
        assert_eq!(Server::start(&folder, &[], &[]).open("/orders/7").is(200).text(), "empty");
    }
}
