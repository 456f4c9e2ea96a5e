//! The password: `UNBAKE_BASIC_AUTH`, `--htpasswd` and `--public-path`.

use base64::prelude::*;

use super::support::*;

/// From `htpasswd -B`, `htpasswd -m` and `openssl passwd -apr1`.
const ENTRIES: [(&str, &str); 3] = [
    ("ann:$2y$04$KQCTwbMwWx0cKStS8T2Oje6NNBqo03lZlm0jktfEyitP2N1KvMpz.", "ann:pä ss:1"),
    ("bob:$apr1$/aEx4dVo$dQz7GIPUxmyPjer2HTs.q1", "bob:a password of more than thirty-two bytes"),
    ("cy:$apr1$ab$eIePjsejfBGR8ITtu2z0U1", "cy:x"),
];
/// Both have the password `right`. The first is slow to check.
const SLOW: &str = "ann:$2y$10$1pwxTDhjYB3YGjQqTgid2.2u3fu0thh7iFsq9eXP.PRYf5IG9VqGi
bob:$2y$04$xcskvFOO0HNvaGIf.ACTw.LCJEgy2lr1djPBpvUNPkET2KnZXD3ta";
const PASSWORD: [(&str, &str); 1] = [("UNBAKE_BASIC_AUTH", "qa:canary")];

fn login(pair: &str) -> String {
    format!("Authorization: Basic {}", BASE64_STANDARD.encode(pair))
}

#[track_caller]
fn as_user(server: &Server, pair: &str, path: &str) -> Message {
    server.ask(&format!("GET {path}"), &[NAVIGATION, &login(pair)])
}

#[test]
fn every_request_but_the_health_check_needs_the_password() {
    let (api, folder) = (Upstream::named("api"), site(&[("dist/_redirects", "/old /new")]));
    let args = ["--proxy", &api.for_path("/api"), "--access-log", "json"];
    let mut server = Server::start(&folder, &args, &PASSWORD);
    let log = server.stdout();
    server.get("/healthz").is(200);
    for request in
        ["GET /", "HEAD /app.js", "GET /old", "POST /api/a", "OPTIONS /a", "GET /healthz/"]
    {
        let refusal = server.ask(request, &[NAVIGATION]).is(401).has("cache-control", "no-store");
        refusal.has("www-authenticate", r#"Basic realm="Restricted", charset="UTF-8""#);
    }
    server.ask("GET /api/live", &["Connection: Upgrade", "Upgrade: websocket"]).is(401);
    for wrong in
        ["qa:", "qa:canar", "qa:canary ", "QA:canary", ":canary", "qa", &"qa:canary".repeat(999)]
    {
        as_user(&server, wrong, "/").is(401);
    }
    for odd in ["Basic", "Basic !", "Bearer cWE6Y2FuYXJ5"] {
        server.ask("GET /api/a", &[&format!("Authorization: {odd}")]).is(401);
    }
    assert_eq!(api.requests(), 0);
    server.says("open its path with `--public-path`");

    as_user(&server, "qa:canary", "/a/b").holds(PAGE);
    server.ask("GET /app.js", &["Authorization: basic  cWE6Y2FuYXJ5"]).is(200);
    as_user(&server, "qa:canary", "/api/last").holds("api /api/last");
    api.last().lacks("authorization");
    eventually("all is logged", || log.text().contains("/api/last"));
    let written = server.says("A password is required (1 user)") + &log.text();
    assert!(!written.contains("canary") && !written.contains("cWE6"), "{written}");
}

#[test]
fn guarded_answers_are_private_to_caches() {
    let api = Upstream::manual().answering(|request, connection| {
        let shared = [
            "Cache-Control: Public, s-maxage=9",
            "Cache-Control: max-age=5",
            "CDN-Cache-Control: max-age=9",
        ];
        connection.reply("200 OK", if request.target() == "/api/a" { &shared } else { &[] }, "");
    });
    let rules = "/app.js\n Cache-Control: public, max-age=60\n Surrogate-Control: max-age=60";
    let folder = site(&[("dist/main.3f2a9c1b.js", ""), ("dist/_headers", rules)]);
    let server = Server::start(&folder, &["--proxy", &api.for_path("/api")], &PASSWORD);
    for (path, expected) in [
        ("/", "private, no-cache"),
        ("/main.3f2a9c1b.js", "private, max-age=31536000, immutable"),
        ("/app.js", "private, max-age=60"),
        ("/api/a", "private, max-age=5"),
        ("/api/b", "private"),
    ] {
        let answer = as_user(&server, "qa:canary", path).is(200).has("cache-control", expected);
        answer.lacks("cdn-cache-control").lacks("surrogate-control");
    }
}

#[test]
fn a_public_path_opens_nothing_else() {
    let api = Upstream::named("api");
    let page = "[[page]]\nroute = '/icons/:id/about'\nfill.app = '{{ params.id }}'";
    let folder =
        site(&[("dist/a.webmanifest", "{}"), ("dist/icons/a.png", "icon"), ("unbake.toml", page)]);
    let args = ["--proxy", &api.for_path("/api"), "--base-path", "/ui"];
    let env = [PASSWORD[0], ("UNBAKE_PUBLIC_PATH", "/*.{webmanifest,txt}, /icons/** /api/open")];
    let server = Server::start(&folder, &args, &env);
    server.get("/ui/a.webmanifest").holds("{}").has("cache-control", "no-cache");
    server.get("/ui/icons/a.png").holds("icon");
    server.get("/ui/icons/b.png").is(404);
    let guarded =
        "/ui/ /ui/app.js /api/opened /api/x /api%2Fx.txt /ui/icons/missing /ui/icons/7/about";
    for path in guarded.split(' ') {
        server.open(path).is(401);
    }
    for path in ["/ui/icons/../app.js", "/api/open/%2e%2e/x", "/api/open/..;/x"] {
        server.get(path).is(400);
    }

    // The backend gets its own logins, and never ours.
    for own in ["Authorization: Bearer a", &login("qa:the backend's")] {
        server.ask("GET /api/open/a", &[own]).is(200);
        api.last().has("authorization", &own["Authorization: ".len()..]);
    }
    for headers in [&[&*login("qa:canary")][..], &["Authorization: Bearer a", &login("qa:canary")]]
    {
        server.ask("GET /api/open/a", headers).is(200);
        api.last().lacks("authorization");
    }

    let server = Server::start(&folder, &["--public-path=/", "--public-path=/share"], &PASSWORD);
    server.open("/share/7").is(200);
    server.get("/app.js").is(401);
}

#[test]
fn an_htpasswd_file_takes_bcrypt_and_apr1_and_reloads() {
    let [ann, bob, cy] = ENTRIES.map(|(entry, _)| entry);
    let folder =
        site(&[("users", &format!("\u{feff}# Staging\r\n{ann}\r\n\r\n{bob}:a comment\r\n{cy}"))]);
    let server = Server::start(&folder, &["--htpasswd", "users", "--watch"], &PASSWORD);
    for pair in ENTRIES.map(|(_, pair)| pair).into_iter().chain(["qa:canary"]) {
        as_user(&server, pair, "/").is(200);
        as_user(&server, &format!("{pair}x"), "/").is(401);
    }
    for wrong in ["ann:x", "nobody:pä ss:1", ann] {
        as_user(&server, wrong, "/").is(401);
    }

    folder.write("users", "");
    server.says("Not reloaded");
    server.open("/").is(401);
    as_user(&server, "cy:x", "/").is(200);
    folder.write("users", ann);
    server.says("A password is required (2 users)");
    as_user(&server, "cy:x", "/").is(401);
    as_user(&server, ENTRIES[0].1, "/").is(200);
}

#[test]
fn the_password_may_be_a_hash_or_come_from_a_file() {
    let folder = site(&[("secret", "qa:one\n")]);
    let server = Server::start(&folder, &[], &[("UNBAKE_BASIC_AUTH", ENTRIES[2].0)]);
    as_user(&server, "cy:x", "/").is(200);
    Server::start(&folder, &[], &[("UNBAKE_BASIC_AUTH", "")]).open("/").is(200);

    let server =
        Server::start(&folder, &["--watch", "--strict"], &[("UNBAKE_BASIC_AUTH_FILE", "secret")]);
    as_user(&server, "qa:one", "/").is(200);
    folder.write("secret", "qa:two");
    server.says("Reloaded");
    as_user(&server, "qa:one", "/").is(401);
    as_user(&server, "qa:two", "/").is(200);
}

#[test]
fn a_password_that_cannot_work_stops_the_start_and_is_not_shown() {
    let lines = [
        "a:canary".to_owned(),
        "b:{SHA}canary=".into(),
        "canary".into(),
        ENTRIES[0].0[..50].into(),
        ENTRIES[1].0.replace('$', "$$"),
        ENTRIES[0].0.replace("$04$", "$31$"),
    ];
    let folder = site(&[("users", &lines.join("\n")), ("empty", ""), ("dist/users", ENTRIES[0].0)]);
    let texts = ["users:1", "users:2", "users:3", "cut short", "`$$`", "cost outside"];
    assert!(!refuses(&folder, &["--htpasswd", "users"], &[], &texts).contains("canary"));
    for (file, why) in [("none", "cannot read"), ("empty", "no user"), ("dist/users", "be served")]
    {
        refuses(&folder, &["--htpasswd", file], &[], &[why]);
    }
    for value in ["canary", "canary:", "\"qa:canary\"", "qa:canary\nb:c", "qa:canary "] {
        let said = refuses(&folder, &[], &[("UNBAKE_BASIC_AUTH", value)], &["`UNBAKE_BASIC_AUTH`"]);
        assert!(!said.contains("canary"), "{said}");
    }
    refuses(&folder, &[], &[("UNBAKE_BASIC_AUTH_FILE", "empty")], &["lacks a user"]);
    refuses(&folder, &["--public-path", "api"], &PASSWORD, &["`--public-path`"]);
    folder.write("dist/_headers", "/*\n  Basic-Auth: a:b");
    refuses(&folder, &[], &[], &["UNBAKE_BASIC_AUTH=user:password"]);
}

#[test]
fn guesses_hold_up_neither_a_known_nor_a_new_login() {
    let folder = site(&[("users", SLOW)]);
    let server = Server::start(&folder, &["--htpasswd", "users", "--threads", "1"], &[]);
    as_user(&server, "ann:right", "/").is(200);
    let guess = |number| {
        let mut connection = server.connect();
        connection.send("GET /", &[&login(&format!("ann:{number}"))]);
        connection
    };
    let guesses: Vec<_> = (0..100).map(guess).collect();

    // Had these waited in line with the guesses, or been hashed again, no guess would be left.
    as_user(&server, "bob:right", "/").is(200);
    let mut known = server.connect();
    for _ in 0..100 {
        known.ask("GET /app.js", &[&login("ann:right")]).is(200);
    }
    let is_waiting = |connection: &&Connection| {
        connection.0.get_ref().set_nonblocking(true).unwrap();
        connection.0.get_ref().peek(&mut [0]).is_err()
    };
    assert!(guesses.iter().filter(is_waiting).count() > 10);
}
