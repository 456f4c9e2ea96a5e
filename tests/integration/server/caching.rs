//! ETags, lifetimes, ranges and compression.

use std::io::{Read, Write};

use super::support::*;

fn script() -> String {
    (0..2000).map(|n| format!("export const name{n} = {n};\n")).collect()
}

fn decoded(response: &Message) -> String {
    let (body, mut text) = (&response.body[..], String::new());
    match response.header("content-encoding") {
        Some("br") => brotli::Decompressor::new(body, 4096).read_to_string(&mut text).unwrap(),
        Some("gzip") => flate2::read::GzDecoder::new(body).read_to_string(&mut text).unwrap(),
        _ => return response.text(),
    };
    text
}

fn gzip(text: &str) -> Vec<u8> {
    let mut encoder = flate2::write::GzEncoder::new(Vec::new(), flate2::Compression::fast());
    encoder.write_all(text.as_bytes()).unwrap();
    encoder.finish().unwrap()
}

/// Asks until the background thread has made the coding.
fn compressed(server: &Server, path: &str, coding: &str) -> Message {
    let ask = || server.ask(&format!("GET {path}"), &[&format!("Accept-Encoding: {coding}")]);
    eventually("it is compressed", || ask().header("content-encoding") == Some(coding));
    ask()
}

#[test]
fn etags_follow_the_bytes_and_agree_between_replicas() {
    let etag = |value: &str| {
        let folder = site(&[("dist/a.js", "'BAKED_VITE_A'")]);
        let server =
            Server::start(&folder, &["--placeholder", "BAKED_{name}"], &[("VITE_A", value)]);
        server.get("/a.js").header("etag").unwrap().to_owned()
    };
    assert_eq!(etag("one"), etag("one"));
    assert_ne!(etag("one"), etag("two"));
}

#[test]
fn conditions_follow_rfc_9110() {
    let folder = site(&[]);
    let server = Server::start(&folder, &[], &[]);
    let etag = server.get("/app.js").header("etag").unwrap().to_owned();
    for (condition, status) in [
        ("If-None-Match: TAG", 304),
        ("If-None-Match: \"other\", W/TAG", 304),
        ("If-None-Match: *", 304),
        ("If-None-Match: \"other\"", 200),
        ("If-Match: TAG", 200),
        ("If-Match: W/TAG", 412),
        ("If-Match: \"other\"\r\nIf-None-Match: TAG", 412),
        ("If-None-Match: TAG\r\nRange: bytes=0-1", 304),
        ("If-Range: TAG\r\nRange: bytes=0-1", 206),
        ("If-Range: W/TAG\r\nRange: bytes=0-1", 200),
        ("If-Range: Sun, 06 Nov 2094 08:49:37 GMT\r\nRange: bytes=0-1", 200),
        ("If-Modified-Since: Sun, 06 Nov 2094 08:49:37 GMT", 200),
    ] {
        let response = server.ask("GET /app.js", &[&condition.replace("TAG", &etag)]);
        assert_eq!(response.status(), status, "{condition}");
    }
    let fresh = server.ask("GET /app.js", &[&format!("If-None-Match: {etag}")]);
    fresh.has("etag", &etag).has("cache-control", "no-cache").has("vary", "Accept-Encoding");

    let etag = server.open("/").header("etag").unwrap().to_owned();
    server.ask("GET /route", &[NAVIGATION, &format!("If-None-Match: {etag}")]).is(304);
}

#[test]
fn ranges_count_plain_bytes() {
    let folder = site(&[("dist/a.js", &script())]);
    let (server, length) = (Server::start(&folder, &[], &[]), script().len());
    compressed(&server, "/a.js", "gzip");
    let part = server.ask("GET /a.js", &["Range: bytes=7-11", "Accept-Encoding: gzip"]);
    let part = part.is(206).holds("const").lacks("content-encoding");
    part.has("content-range", &format!("bytes 7-11/{length}"));
    server.ask("GET /a.js", &["Range: bytes=-6"]).holds("1999;\n");
    let beyond = server.ask("GET /a.js", &[&format!("Range: bytes={length}-")]);
    beyond.is(416).has("content-range", &format!("bytes */{length}"));
    server.ask("HEAD /a.js", &["Range: bytes=0-1"]).is(200).has("accept-ranges", "bytes");
}

#[test]
fn only_hashed_names_with_fixed_bytes_are_immutable() {
    let folder = site(&[
        ("dist/assets/index-BXk3f9aZ.js", "1"),
        ("dist/assets/app-settings.js", "2"),
        ("dist/assets/filled-D8b4DHJx.js", "'BAKED_VITE_A'"),
    ]);
    let server = Server::start(&folder, &["--placeholder", "BAKED_{name}"], &[("VITE_A", "a")]);
    let for_ever = "public, max-age=31536000, immutable";
    server.get("/assets/index-BXk3f9aZ.js").has("cache-control", for_ever);
    server.get("/assets/app-settings.js").has("cache-control", "no-cache");
    server.get("/assets/filled-D8b4DHJx.js").has("cache-control", "no-cache");
}

#[test]
fn a_captured_build_says_which_names_are_hashed() {
    let manifest = r#"{"format": 1, "hashed": ["plain.js"]}"#;
    let folder = site(&[
        ("dist/.unbake/manifest.json", manifest),
        ("dist/plain.js", "1"),
        ("dist/copied.3f2a9c1b.js", "2"),
    ]);
    let server = Server::start(&folder, &[], &[]);
    assert!(server.get("/plain.js").header("cache-control").unwrap().ends_with("immutable"));
    server.get("/copied.3f2a9c1b.js").has("cache-control", "no-cache");
}

#[test]
fn the_first_answer_does_not_wait_for_compression() {
    let folder = site(&[("dist/a.js", &script()), ("dist/a.png", &script())]);
    let server = Server::start(&folder, &[], &[]);
    let first = server.ask("GET /a.js", &["Accept-Encoding: gzip, br"]);
    let first = first.lacks("content-encoding").has("vary", "Accept-Encoding").holds(&script());
    let [brotli, gzip] = ["br", "gzip"].map(|coding| compressed(&server, "/a.js", coding));
    for response in [&brotli, &gzip] {
        assert_eq!(decoded(response), script());
        assert!(response.body.len() < script().len() / 3);
        assert_ne!(response.header("etag"), first.header("etag"));
    }
    assert_ne!(brotli.header("etag"), gzip.header("etag"));
    let ask = |codings| server.ask("GET /a.js", &[&format!("Accept-Encoding: {codings}")]);
    ask("gzip, deflate, br, zstd").has("content-encoding", "br");
    ask("br;q=0, *").has("content-encoding", "gzip");
    ask("deflate").lacks("content-encoding");
    let head = server.ask("HEAD /a.js", &["Accept-Encoding: br"]);
    head.has("content-length", &brotli.body.len().to_string());
    server.ask("GET /a.png", &["Accept-Encoding: br"]).lacks("vary");
}

#[test]
fn a_copy_beside_a_file_is_used_only_if_it_is_valid() {
    let filled = format!("'BAKED_VITE_A';{}", script());
    let folder =
        site(&[("dist/a.js", &script()), ("dist/b.js", &script()), ("dist/c.js", &filled)]);
    folder.write("dist/a.js.gz", gzip(&script()));
    folder.write("dist/a.js.br", "damaged");
    folder.write("dist/b.js.gz", gzip("an earlier build"));
    folder.write("dist/c.js.gz", gzip(&filled));
    let server = Server::start(&folder, &["--placeholder", "BAKED_{name}"], &[("VITE_A", "new")]);
    assert!(server.ask("GET /a.js", &["Accept-Encoding: br, gzip"]).body == gzip(&script()));
    assert_eq!(decoded(&compressed(&server, "/b.js", "gzip")), script());
    assert!(decoded(&compressed(&server, "/c.js", "gzip")).starts_with("'new';"));
}

#[test]
fn a_cached_file_that_is_overwritten_is_still_sent_whole() {
    let (folder, image) = (site(&[]), noise(1 << 20));
    folder.write("dist/a.png", &image);
    let server = Server::start(&folder, &[], &[]);
    let mut client = server.connect();
    assert!(client.ask("GET /a.png", &[]).body == image);
    assert!(client.ask("GET /a.png", &["Range: bytes=777-"]).body == image[777..]);
    folder.write("dist/a.png", vec![0; 1 << 19]);
    assert!(client.ask("GET /a.png", &[]).body == image);
}

#[test]
fn the_cache_keeps_to_its_size() {
    let (folder, image) = (site(&[]), noise(21_000));
    (0..20).for_each(|n| folder.write(&format!("dist/{n}.png"), &image[n..]));
    for (size, bytes) in [("100KiB", 20_000.0..=102_400.0), ("0", 0.0..=0.0)] {
        let server = Server::start(&folder, &["--cache-size", size, "--metrics-port", "0"], &[]);
        for n in (0..20).chain(0..20) {
            assert!(server.get(&format!("/{n}.png")).body == image[n..]);
        }
        assert!(bytes.contains(&server.metric("cache_bytes")));
    }
}
