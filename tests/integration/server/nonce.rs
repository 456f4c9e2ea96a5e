//! `--csp-nonce`

use super::support::*;

const ARGS: [&str; 2] = ["--csp-nonce", "__NONCE__"];
const HTML: &str =
    r#"<title>__T__</title><app ngCspNonce="__NONCE__"><script nonce="__NONCE__"></script>"#;
const POLICY: &str = r#"[[headers]]
    path = "/**"
    set.Content-Security-Policy = "script-src 'nonce-__NONCE__'"
    set.Cache-Control = "public, max-age=60"
    set.CDN-Cache-Control = "max-age=60"
"#;

fn nonce_of(answer: &Message) -> String {
    let policy = answer.header("content-security-policy").unwrap();
    let nonce = policy.strip_prefix("script-src 'nonce-").unwrap().trim_end_matches('\'');
    assert!(nonce.len() == 32 && nonce.bytes().all(|byte| byte.is_ascii_hexdigit()), "{nonce}");
    nonce.into()
}

#[test]
fn each_answer_has_one_new_nonce_and_no_cache_keeps_it() {
    let folder = site(&[("dist/index.html", HTML), ("unbake.toml", POLICY)]);
    let etag = Server::start(&folder, &[], &[]).open("/").header("etag").unwrap().to_owned();
    for cache in ["64MiB", "0"] {
        let server = Server::start(&folder, &[&ARGS[..], &["--cache-size", cache]].concat(), &[]);
        let mut seen = std::collections::HashSet::new();
        let known = format!("If-None-Match: {etag}");
        for condition in ["X-None: 1", &known, "If-None-Match: *", "Range: bytes=0-9"] {
            for path in ["GET /", "GET /index.html", "GET /a/b"] {
                let answer = server.ask(path, &[NAVIGATION, condition]).is(200);
                let nonce = nonce_of(&answer);
                let answer = answer.holds(&HTML.replace("__NONCE__", &nonce)).lacks("etag");
                answer.has("cache-control", "private, no-store").lacks("cdn-cache-control");
                assert!(seen.insert(nonce));
            }
        }
        server.ask("HEAD /", &[]).has("content-length", &(HTML.len() + 2 * 23).to_string());
    }
}

#[test]
fn other_files_keep_their_bytes_and_their_lifetime() {
    let files = [("dist/index.html", HTML), ("unbake.toml", POLICY), ("dist/a.js", "'__NONCE__'")];
    let folder = site(&[&files[..], &[("dist/plain.html", "plain"), ("up/a.html", HTML)]].concat());
    let server = Server::start(&folder, &[&ARGS[..], &["--mount", "/up=up"]].concat(), &[]);
    nonce_of(&server.get("/a.js").holds("'__NONCE__'").has("cache-control", "public, max-age=60"));
    // Its policy has a nonce, which a shared copy would tell everyone.
    server.open("/plain").has("cache-control", "private, no-store");
    server.open("/up/a.html").holds(HTML);
}

#[test]
fn a_large_page_is_compressed() {
    let html = HTML.repeat(100);
    let folder = site(&[("dist/index.html", &html), ("unbake.toml", POLICY)]);
    let server = Server::start(&folder, &ARGS, &[]);
    let answer =
        server.ask("GET /", &["Accept-Encoding: gzip, br"]).has("content-encoding", "gzip");
    assert_eq!(answer.gunzipped(), html.replace("__NONCE__", &nonce_of(&answer)));
}

#[test]
fn a_visitors_text_never_gets_the_nonce() {
    let config = format!("{POLICY}[[page]]\nroute = '/p/:id'\nfill.__T__ = '{{{{ params.id }}}}'");
    let folder = site(&[("dist/index.html", HTML), ("unbake.toml", &config)]);
    let server = Server::start(&folder, &ARGS, &[]);
    let answers = [("/p/__NONCE__", "__NONCE__"), ("/p/__NONCE__", "__NONCE__"), ("/", "")];
    let nonces = answers.map(|(path, title)| {
        let answer = server.open(path).has("cache-control", "private, no-store");
        let nonce = nonce_of(&answer);
        answer.holds(&HTML.replace("__NONCE__", &nonce).replace("__T__", title));
        nonce
    });
    assert_ne!(nonces[0], nonces[1]);
}

#[test]
fn a_value_that_holds_the_token_stays_text() {
    let page = |title: &str, exact: &str, nonce: &str| {
        format!(r#"<title>{title}</title><p>{exact}</p><i nonce="{nonce}"></i><b>__T__</b>"#) + HTML
    };
    let with_pages = format!("{POLICY}[[page]]\nroute = '/p/:id'\nfill.__T__ = ''");
    let env = [("TITLE", "About __NONCE__"), ("EXACT", "__NONCE__")];
    for config in [POLICY, &with_pages] {
        let html = page("${TITLE}", "${EXACT}", "${EXACT}");
        let folder = site(&[("dist/index.html", &html), ("unbake.toml", config)]);
        let server = Server::start(&folder, &[ARGS, ["--templates", "index.html"]].concat(), &env);
        for path in ["/", "/p/7"] {
            let answer = server.open(path);
            let expected =
                page("About @", "@", "__NONCE__").replace("__NONCE__", &nonce_of(&answer));
            assert_eq!(
                answer.text().replace("__T__", ""),
                expected.replace('@', "__NONCE__").replace("__T__", "")
            );
        }
    }
}

#[test]
fn a_token_that_has_no_effect_is_named() {
    Server::start(&site(&[("unbake.toml", POLICY)]), &ARGS, &[]).says("no page holds");
    Server::start(&site(&[("dist/index.html", HTML)]), &ARGS, &[]).says("no header holds");
    let healthy = site(&[("dist/index.html", HTML), ("unbake.toml", POLICY)]);
    assert!(!Server::start(&healthy, &ARGS, &[]).says("Serving").contains("warning"));
    refuses(&healthy, &["--csp-nonce", "a"], &[], &["`--csp-nonce`"]);
}
