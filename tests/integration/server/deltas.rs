//! Compression Dictionary Transport (RFC 9842), with `--previous`. tests/server has Chromium and a
//! caching nginx, and tests/ship has the deltas of images.

use std::io::Read;

use base64::prelude::*;
use sha2::{Digest, Sha256};

use super::support::*;

const OLD: &str = "assets/index-BXk3f9aZ.js";
const NEW: &str = "assets/index-D8b4DHJx.js";
const CODINGS: &str = "Accept-Encoding: gzip, deflate, br, zstd, dcb, dcz";
const VARIES: &str = "Accept-Encoding, Available-Dictionary";
const PREVIOUS: [&str; 2] = ["--previous", "old"];

/// Text that brotli cannot shrink much. Each `part` is another one.
fn code(part: usize, len: usize) -> String {
    BASE64_STANDARD.encode(&noise((part << 16) + len)[part << 16..])[..len].into()
}

fn old() -> String {
    code(0, 20_000)
}

fn new() -> String {
    old() + "more()"
}

fn releases(more: &[(&str, &str)]) -> Folder {
    let folder = site(more);
    folder.write(&format!("old/{OLD}"), old());
    folder.write(&format!("dist/{NEW}"), new());
    folder
}

#[track_caller]
fn start(folder: &Folder, args: &[&str]) -> Server {
    let server = Server::start(folder, &[&PREVIOUS, args].concat(), &[]);
    server.says("Made deltas");
    server
}

fn naming(dictionary: &str) -> String {
    format!("Available-Dictionary: :{}:", BASE64_STANDARD.encode(Sha256::digest(dictionary)))
}

/// As a browser that has `dictionary` asks.
#[track_caller]
fn ask(server: &Server, name: &str, dictionary: &str, more: &[&str]) -> Message {
    server.ask(&format!("GET /{name}"), &[&[CODINGS, &naming(dictionary)], more].concat())
}

fn is_delta(answer: &Message) -> bool {
    answer.header("content-encoding") == Some("dcz")
}

#[track_caller]
fn decoded(answer: Message, dictionary: &str) -> String {
    let body = answer.is(200).has("content-encoding", "dcz").body;
    assert_eq!(body[..8], [0x5e, 0x2a, 0x4d, 0x18, 0x20, 0, 0, 0]);
    assert_eq!(body[8..40], Sha256::digest(dictionary)[..]);
    let mut text = String::new();
    let decoder = zstd::Decoder::with_ref_prefix(&body[40..], dictionary.as_bytes());
    decoder.unwrap().read_to_string(&mut text).unwrap();
    text
}

#[test]
fn only_the_largest_lasting_script_of_a_pattern_offers_itself() {
    let with_value = format!("use('{}', 'BAKED_VITE_A')", code(3, 1000));
    let folder = releases(&[
        ("dist/assets/index-B_x-9aQz.js", &code(1, 1000)),
        ("dist/assets/index-B_x-9aQz.css", &code(1, 1000)),
        ("dist/assets/logo-B_x-9aQz.svg", &code(1, 1000)),
        ("dist/assets/config-B_x-9aQz.js", &with_value),
        ("dist/plain.js", &code(1, 1000)),
        ("uploads/app-B_x-9aQz.js", &code(1, 1000)),
    ]);
    let args = ["--placeholder", "BAKED_{name}", "--mount", "/up=uploads", "--base-path", "/ui"];
    let server = Server::start(&folder, &args, &[("VITE_A", "a")]);
    let get = |name: &str| server.get(&format!("/ui/{name}")).is(200);
    get(NEW).has("use-as-dictionary", "match=\"index-*.js\"").has("vary", "Accept-Encoding");
    get("assets/index-B_x-9aQz.css").has("use-as-dictionary", "match=\"index-*.css\"");
    let others = "assets/index-B_x-9aQz.js assets/logo-B_x-9aQz.svg assets/config-B_x-9aQz.js \
        plain.js up/app-B_x-9aQz.js index.html";
    others.split_whitespace().for_each(|name| drop(get(name).lacks("use-as-dictionary")));
}

#[test]
fn a_browser_gets_a_delta_from_whichever_release_it_has() {
    let older = code(0, 19_000);
    let folder = releases(&[("older/assets/index-B_x-9aQz.js", &older)]);
    let server = start(&folder, &["--previous", "older"]);
    let tags = [old(), older].map(|dictionary| {
        let answer = ask(&server, NEW, &dictionary, &[])
            .has("vary", VARIES)
            .has("content-type", "text/javascript; charset=utf-8")
            .has("cache-control", "public, max-age=31536000, immutable")
            .has("use-as-dictionary", "match=\"index-*.js\"")
            .lacks("accept-ranges");
        assert!(answer.body.len() < 1000);
        let tag = answer.header("etag").unwrap().to_owned();
        assert_eq!(decoded(answer, &dictionary), new());
        tag
    });
    assert_ne!(tags[0], tags[1]);
    server.get(&format!("/{NEW}")).has("vary", VARIES).holds(&new());
    server.get(&format!("/{OLD}")).has("vary", "Accept-Encoding").lacks("use-as-dictionary");
}

#[test]
fn no_other_request_gets_one() {
    let folder = releases(&[]);
    let server = start(&folder, &[]);
    let has_old = naming(&old());
    let requests: [&[&str]; 9] = [
        &[CODINGS],
        &[CODINGS, &naming("another")],
        &[CODINGS, "Available-Dictionary: :::"],
        &[CODINGS, &has_old, &naming("another")],
        &[&has_old],
        &[&has_old, "Accept-Encoding: *"],
        &[&has_old, "Accept-Encoding: gzip, br, dcb"],
        &[&has_old, "Accept-Encoding: dcz;q=0"],
        &[&has_old, "Accept-Encoding: br, dcz;q=0.5"],
    ];
    for headers in requests {
        let answer = server.ask(&format!("GET /{NEW}"), headers).is(200).has("vary", VARIES);
        assert!(!is_delta(&answer), "{headers:?}");
    }
}

#[test]
fn conditions_and_ranges_never_mix_a_delta_with_the_file() {
    let folder = releases(&[]);
    let server = start(&folder, &[]);
    let delta = ask(&server, NEW, &old(), &[]);
    let tag = delta.header("etag").unwrap();
    let known = format!("If-None-Match: {tag}");
    ask(&server, NEW, &old(), &[&known]).is(304).has("etag", tag).has("vary", VARIES).holds("");
    // A cache that has the delta must not be told that it suits this browser.
    assert!(!is_delta(&ask(&server, NEW, "another", &[&known]).is(200)));

    let plain = server.get(&format!("/{NEW}"));
    let known = format!("If-None-Match: {}", plain.header("etag").unwrap());
    ask(&server, NEW, &old(), &[&known]).is(304).has("vary", VARIES);
    let part = ask(&server, NEW, &old(), &["Range: bytes=10-19"]).is(206).has("vary", VARIES);
    part.lacks("content-encoding").holds(&new()[10..20]);
    let resumed = ask(&server, NEW, &old(), &["Range: bytes=10-", &format!("If-Range: {tag}")]);
    assert_eq!(decoded(resumed, &old()), new());

    let head = server.ask(&format!("HEAD /{NEW}"), &[CODINGS, &naming(&old())]);
    head.has("content-encoding", "dcz").has("content-length", &delta.body.len().to_string());
}

#[test]
fn another_origin_gets_a_delta_only_if_it_may_read_the_file() {
    let rule = |origin| format!("/*\n  Access-Control-Allow-Origin: {origin}\n  Vary: Origin\n");
    let (cross, cors) = ("Sec-Fetch-Site: cross-site", "Sec-Fetch-Mode: cors");
    let (friend, other) = ("Origin: https://friend.test", "Origin: https://other.test");
    let requests: [&[&str]; 6] = [
        &["Sec-Fetch-Site: same-origin", "Sec-Fetch-Mode: no-cors"],
        &[cross, "Sec-Fetch-Mode: navigate"],
        &[cross, cors, friend],
        &[cross, cors, other],
        &[cross, cors],
        &["Sec-Fetch-Site: same-site", "Sec-Fetch-Mode: no-cors", friend],
    ];
    let after_rule = "Origin, Accept-Encoding, Available-Dictionary";
    for (rule, allowed, vary) in [
        (String::new(), 2, VARIES),
        (rule("https://friend.test"), 3, after_rule),
        (rule("*"), 4, after_rule),
    ] {
        let folder = releases(&[("dist/_headers", &rule)]);
        let server = start(&folder, &[]);
        for (at, headers) in requests.iter().enumerate() {
            let answer = ask(&server, NEW, &old(), headers).is(200);
            assert_eq!(is_delta(&answer), at < allowed, "{rule} {headers:?}");
            let sorted = |list: &str| {
                list.split(", ").map(String::from).collect::<std::collections::BTreeSet<_>>()
            };
            assert_eq!(sorted(answer.header("vary").unwrap()), sorted(vary));
        }
    }
}

#[test]
fn a_file_without_a_delta_does_not_vary_on_the_dictionary() {
    let (with_value, shared) = (format!("use('{}', 'BAKED_VITE_A')", code(3, 5000)), code(4, 5000));
    let folder = releases(&[
        ("old/assets/rewritten-BXk3f9aZ.js", &code(1, 5000)),
        ("dist/assets/rewritten-D8b4DHJx.js", &code(2, 5000)),
        ("old/assets/config-BXk3f9aZ.js", &code(3, 5000)),
        ("dist/assets/config-D8b4DHJx.js", &with_value),
        ("old/assets/same-BXk3f9aZ.js", &shared),
        ("dist/assets/same-BXk3f9aZ.js", &shared),
        ("dist/assets/added-D8b4DHJx.js", &new()),
        ("dist/assets/index-B_x-9aQz.js", &old()[..1000]),
    ]);
    let args = ["--previous", "old", "--placeholder", "BAKED_{name}"];
    let server = Server::start(&folder, &args, &[("VITE_A", "a")]);
    server.says("Made deltas for 1 file\n");
    for (name, dictionary) in [
        ("rewritten-D8b4DHJx", code(1, 5000)),
        ("config-D8b4DHJx", code(3, 5000)),
        ("same-BXk3f9aZ", shared),
        ("added-D8b4DHJx", old()),
        ("index-B_x-9aQz", old()),
    ] {
        let answer = ask(&server, &format!("assets/{name}.js"), &dictionary, &[]);
        assert!(!is_delta(&answer.is(200).has("vary", "Accept-Encoding")), "{name}");
    }
}

#[test]
fn they_can_be_turned_off() {
    let folder = releases(&[]);
    let server = Server::start(&folder, &["--previous", "old", "--deltas=false"], &[]);
    let answer = ask(&server, NEW, &old(), &[]).is(200).has("vary", "Accept-Encoding");
    assert!(!is_delta(&answer.lacks("use-as-dictionary")));
    server.get(&format!("/{OLD}")).holds(&old());
}

#[test]
fn the_largest_files_come_first_and_all_stay_within_the_cache() {
    let folder = site(&[]);
    let file = |at: usize| code(at, 4000 + at) + &code(at + 20, 4000);
    for at in 0..12 {
        folder.write(&format!("old/assets/part{at}-BXk3f9aZ.js"), code(at, 4000));
        folder.write(&format!("dist/assets/part{at}-D8b4DHJx.js"), file(at));
    }
    let server = start(&folder, &["--cache-size", "40000", "--metrics-port", "0"]);
    server.says("raise `--cache-size`");
    let got = (0..12).map(|at| {
        is_delta(&ask(&server, &format!("assets/part{at}-D8b4DHJx.js"), &code(at, 4000), &[]))
    });
    assert_eq!(Vec::from_iter(got), [[false; 6], [true; 6]].concat());
    assert!(server.metric("cache_bytes") <= 40_000.0);
}

#[cfg(unix)]
#[test]
fn a_reload_keeps_them_unless_the_file_has_changed() {
    let folder = releases(&[]);
    let server = start(&folder, &["--metrics-port", "0"]);
    let reload = |count: f64| {
        server.signal(rustix::process::Signal::HUP);
        eventually("it reloads", || server.metric("reloads_total") == count);
    };
    reload(1.0);
    assert_eq!(decoded(ask(&server, NEW, &old(), &[]), &old()), new());
    assert_eq!(server.says("Reloaded").matches("Made deltas").count(), 1);

    folder.write(&format!("dist/{NEW}"), old() + "edit()");
    reload(2.0);
    assert!(!is_delta(&ask(&server, NEW, &old(), &[]).is(200)));
}
