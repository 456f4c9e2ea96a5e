//! Which file a path names, and when it gets the app's page.

use super::support::*;

#[test]
fn files_have_their_media_types() {
    let types = [
        ("a.mjs", "text/javascript; charset=utf-8"),
        ("a.css", "text/css; charset=utf-8"),
        ("a.wasm", "application/wasm"),
        ("a.js.map", "application/json"),
        ("a.webmanifest", "application/manifest+json"),
        ("a.svg", "image/svg+xml"),
        ("a.woff2", "font/woff2"),
        ("A.PNG", "image/png"),
        ("a.unheard-of", "application/octet-stream"),
        (".well-known/apple-app-site-association", "application/json"),
    ];
    let folder = site(&[]);
    types.iter().for_each(|(name, _)| folder.write(&format!("dist/{name}"), "{}"));
    let server = Server::start(&folder, &[], &[]);
    for (name, media_type) in types {
        let response = server.get(&format!("/{name}")).is(200).holds("{}");
        response.has("content-type", media_type).has("x-content-type-options", "nosniff");
    }
}

#[test]
fn names_are_decoded_once() {
    let folder = site(&[("dist/é 100%.txt", "one"), ("dist/a+b/c.txt", "two"), ("dist/e", "")]);
    let server = Server::start(&folder, &[], &[]);
    server.get("/%C3%A9%20100%25.txt?x=1").holds("one");
    server.get("/a+b/c.txt").holds("two");
    server.get("/e").is(200).has("content-length", "0");
    server.get("/a+b%2Fc.txt").is(404);
    server.get("/%2561pp.js").is(404);
    server.get("/%ff%zz%").is(404);
}

#[test]
fn head_describes_without_a_body_and_other_methods_are_refused() {
    let folder = site(&[]);
    let server = Server::start(&folder, &[], &[]);
    let mut connection = server.connect();
    connection.ask("HEAD /app.js", &[]).is(200).has("content-length", "5");
    connection.ask("HEAD /gone.js", &[]).is(404);
    connection.ask("GET /app.js", &[]).is(200).holds("app()");
    connection.ask("POST /app.js", &[]).is(405).has("allow", "GET, HEAD");
    connection.ask("POST /route", &[NAVIGATION]).is(404);
}

#[test]
fn the_kind_of_request_decides_the_fallback() {
    let folder = site(&[("dist/assets/a.js", "")]);
    let server = Server::start(&folder, &[], &[]);
    for route in ["/", "/teams/7/edit", "/users/jane.doe", "/v/1.2.3", "/repo/next.js", "/assets"] {
        server.open(route).is(200).holds(PAGE).has("cache-control", "no-cache");
    }
    server.ask("GET /route", &["Sec-Fetch-Dest: iframe"]).holds(PAGE);
    server.get("/api/users").is(404);
    server.ask("GET /chunk", &["Accept: text/html", "Sec-Fetch-Dest: script"]).is(404);
    server.ask("GET /logo", &["Accept: image/avif,*/*;q=0.8"]).is(404);
    server.get("/assets/gone.123.js").is(404).has("cache-control", "no-store");
    server.open("/assets/gone.123.js").is(404);
    server.open("/.well-known/security.txt").is(404);
}

#[test]
fn prerendered_routes_are_served_where_their_links_work() {
    let folder = site(&[("dist/about.html", "about"), ("dist/docs/index.html", "docs")]);
    let server = Server::start(&folder, &[], &[]);
    server.open("/about").holds("about");
    server.open("/docs/").holds("docs");
    server.open("/docs?a=1&b=%20").is(308).has("location", "/docs/?a=1&b=%20");
    server.open("/about/").is(308).has("location", "/about");
    server.open("//docs").has("location", "/docs/");
}

#[test]
fn special_pages_stand_in_for_unknown_routes() {
    let folder = site(&[("dist/404.html", "lost")]);
    let server = Server::start(&folder, &[], &[]);
    server.open("/x").is(404).holds("lost").has("cache-control", "no-store").lacks("etag");
    server.says("--fallback index.html");
    Server::start(&folder, &["--fallback", "index.html"], &[]).open("/x").is(200).holds(PAGE);

    let copied = site(&[("dist/404.html", PAGE)]);
    Server::start(&copied, &[], &[]).open("/x").is(200).holds(PAGE);

    folder.write("dist/200.html", "shell");
    let server = Server::start(&folder, &[], &[]);
    server.open("/x").is(200).holds("shell");
    server.open("/").holds(PAGE);
    Server::start(&folder, &["--fallback", "off"], &[]).open("/x").is(404).holds("lost");
    refuses(&folder, &["--fallback", "shell.html"], &[], &["`shell.html` is missing"]);
}

#[test]
fn private_files_are_never_served() {
    let names = [".env", ".git/config", ".unbake/notes", "a/.b", ".well-known/.c", "unbake.toml"];
    let folder = site(&[("outside.txt", "canary"), ("dist/_headers", "# canary")]);
    names.iter().for_each(|name| folder.write(&format!("dist/{name}"), "# canary"));
    let server = Server::start(&folder, &[], &[]);
    for name in names.iter().chain(&["%2eenv", "_headers"]) {
        server.get(&format!("/{name}")).is(404);
        // Below the top, it may be one of the app's routes.
        server.open(&format!("/{name}")).holds(if *name == "a/.b" {
            PAGE
        } else {
            "404 Not Found\n"
        });
    }
    for climb in ["/../outside.txt", "/%2e%2e/outside.txt", "/a/..%2f..%2foutside.txt", "/a%00"] {
        server.get(climb).is(400);
    }
}

#[cfg(unix)]
#[test]
fn symlinks_stay_inside_the_folder() {
    use std::{fs::remove_file, os::unix::fs::symlink};
    let folder = site(&[("private/key", "canary"), ("dist/.env", "canary"), ("dist/late.txt", "")]);
    for (target, link) in
        [("app.js", "alias.js"), ("../private/key", "key"), ("../private", "dir"), (".env", "env")]
    {
        symlink(target, folder.path("dist").join(link)).unwrap();
    }
    let server = Server::start(&folder, &[], &[]);
    remove_file(folder.path("dist/late.txt")).unwrap();
    symlink("../private/key", folder.path("dist/late.txt")).unwrap();
    server.get("/alias.js").holds("app()");
    for path in ["/key", "/dir/key", "/env", "/late.txt"] {
        server.get(path).is(404);
    }
}

#[test]
fn earlier_builds_supply_their_chunks_but_not_their_pages() {
    let folder = site(&[
        ("old/index.html", "old"),
        ("old/gone.html", "old"),
        ("old/app.js", "old"),
        ("old/chunk.js", "use('BAKED_VITE_A')"),
    ]);
    let args = ["--previous", "old", "--placeholder", "BAKED_{name}"];
    let server = Server::start(&folder, &args, &[("VITE_A", "today")]);
    server.get("/chunk.js").holds("use('today')");
    server.get("/app.js").holds("app()");
    server.open("/gone.html").holds(PAGE);
    refuses(&folder, &["--previous", "missing"], &[], &["missing"]);
}

#[test]
fn the_site_answers_with_and_without_its_base_path() {
    let folder = site(&[("dist/docs/index.html", "docs")]);
    let server = Server::start(&folder, &["--base-path", "/ui"], &[]);
    server.says("/ui/");
    server.open("/ui?a=1").is(308).has("location", "/ui/?a=1");
    server.open("/ui/teams/7/edit").holds(PAGE);
    server.open("/docs").has("location", "/ui/docs/");
    server.get("/ui/app.js").holds("app()").lacks("access-control-allow-origin");
    server.get("/app.js").holds("app()");
}

#[test]
fn assets_behind_a_cdn_may_be_read_from_another_origin() {
    let folder = site(&[]);
    let server = Server::start(&folder, &["--base-path", "https://cdn.test/app/"], &[]);
    server.get("/app.js").has("access-control-allow-origin", "*");
    server.open("/").lacks("access-control-allow-origin");
}

#[test]
fn large_media_is_streamed() {
    let (folder, video) = (site(&[]), noise(5 << 20));
    folder.write("dist/film.mp4", &video);
    let server = Server::start(&folder, &["--metrics-port", "0"], &[]);
    assert!(server.get("/film.mp4").body == video);
    let part = server.ask("GET /film.mp4", &["Range: bytes=3000000-3299999"]).is(206);
    assert!(part.body == video[3_000_000..3_300_000]);
    assert_eq!(server.metric("cache_bytes"), PAGE.len() as f64);

    folder.write("dist/film.mp4", "replaced");
    server.get("/film.mp4").holds("replaced");
}
