//! `[[page]]`

use super::{headers::csp_hash, support::*};

const TEMPLATE: &str =
    r#"<title>__TITLE__</title><meta content="__ID__"><script>d=__DATA__</script>"#;
const WITHOUT_DATA: &str = r#"<title>Blog</title><meta content="7"><script>d=null</script>"#;
const CONFIG: &str = r#"
    [[page]]
    route = "/posts/:id"
    data = "${API}/posts/:id?full=:id"
    timeout = "${TIMEOUT:-60s}"
    cache = "${CACHE:-1h}"
    default = { __TITLE__ = "Blog" }
    [page.fill]
    __TITLE__ = "{{ data.title }}"
    __ID__ = "{{ params.id }}"
    __DATA__ = "{{ data | tojson }}"
"#;

fn blog() -> Folder {
    site(&[("dist/index.html", TEMPLATE), ("unbake.toml", CONFIG)])
}

fn answering(status: &'static str, body: impl Into<String>) -> Upstream {
    let body = body.into();
    Upstream::manual().answering(move |_, connection| connection.reply(status, &[], &body))
}

#[test]
fn tokens_are_filled_from_the_url_and_the_data_each_for_its_place() {
    let json = r#"{"title": "</title><b>&", "body": "</script><!--", "n": [1, true]}"#;
    let (api, folder) = (answering("200 OK", json), blog());
    let server = Server::start(&folder, &[], &[("API", &api.url)]);
    let page = server.ask("GET /posts/a%22%3E%2Fb&c", &["Cookie: private=1"]).is(200).text();
    assert_eq!(api.last().lacks("cookie").target(), "/posts/a%22%3E%2Fb&c?full=a%22%3E%2Fb%26c");

    let between = |start: &str, end: &str| {
        page.split_once(start).and_then(|(_, rest)| rest.split_once(end)).unwrap().0
    };
    let unescaped = |start, end| html_escape::decode_html_entities(between(start, end));
    assert_eq!(unescaped("<title>", "</title>"), "</title><b>&");
    assert_eq!(unescaped("content=\"", "\""), "a\">/b&c");
    let parse = |json: &str| serde_json::from_str::<serde_json::Value>(json).unwrap();
    assert_eq!(parse(between("d=", "</script>").trim_matches(['(', ')'])), parse(json));
}

#[test]
fn other_paths_get_the_defaults_and_never_a_token() {
    let (api, folder) = (answering("200 OK", "{}"), blog());
    let server = Server::start(&folder, &[], &[("API", &api.url)]);
    for path in ["/", "/index.html", "/about", "/posts/7/comments"] {
        server.open(path).holds(&WITHOUT_DATA.replace('7', ""));
    }
    server.get("/posts/gone.js").is(404);
    assert_eq!(api.requests(), 0);
    assert!(server.open("/posts/7").text().starts_with("<title>Blog</title>"));
}

#[test]
fn the_app_loads_whatever_the_upstream_does() {
    let (folder, (_closed, refusing), silent) = (blog(), closed_port(), Upstream::manual());
    let too_much = format!("\"{}\"", "x".repeat(1 << 20));
    for (url, timeout, warning) in [
        (format!("http://{refusing}"), "60s", "cannot be reached"),
        (silent.url.clone(), "100ms", "gave no data within 100ms"),
        (answering("500 Oops", "{}").url, "60s", "answered 500"),
        (answering("200 OK", "<html>").url, "60s", "did not answer with JSON"),
        (answering("200 OK", too_much).url, "60s", "1 MiB"),
        (answering("404 Not Found", r#"{"title": "no"}"#).url, "60s", ""),
    ] {
        let server = Server::start(&folder, &[], &[("API", &url), ("TIMEOUT", timeout)]);
        server.open("/posts/7").is(200).holds(WITHOUT_DATA);
        assert!(!server.says(warning).contains(&url["http://".len()..]));
    }
}

#[test]
fn a_crowd_shares_one_fetch_and_the_page_is_revalidated() {
    let (api, folder) = (answering("200 OK", r#"{"title": "t"}"#), blog());
    let server = Server::start(&folder, &[], &[("API", &api.url)]);
    let mut crowd: Vec<_> = (0..20).map(|_| server.connect()).collect();
    for visitor in &mut crowd {
        visitor.send("GET /posts/1", &[NAVIGATION]);
    }
    let pages: Vec<_> = crowd.iter_mut().map(|it| it.message().unwrap().is(200)).collect();
    assert_eq!(api.requests(), 1);
    let known = format!("If-None-Match: {}", pages[0].header("etag").unwrap());
    server.ask("GET /posts/1", &[NAVIGATION, &known]).is(304).has("cache-control", "no-cache");
    server.ask("GET /posts/2", &[NAVIGATION, &known]).is(200);
}

#[test]
fn pages_leave_the_cache_by_age_and_by_size() {
    let (api, folder) = (answering("200 OK", "{}"), blog());
    let server = Server::start(&folder, &["--cache-size", "100KiB"], &[("API", &api.url)]);
    for id in (0..20).chain([19, 0]) {
        server.open(&format!("/posts/{id}"));
    }
    assert_eq!(api.requests(), 21);

    let server = Server::start(&folder, &[], &[("API", &api.url), ("CACHE", "50ms")]);
    eventually("it is fetched again", || {
        server.open("/posts/1").status() == 200 && api.requests() > 22
    });
}

#[test]
fn templates_see_only_public_and_named_variables_and_values_stay_text() {
    let config = r#"
        [[page]]
        route = "/*"
        fill.__ALL__ = "${SITE} ${{ 2 + 3 }} {{ env.NAMED }} {{ path }} {{ env | list | join('+') }}"
    "#;
    let folder = site(&[("dist/index.html", "<p>__ALL__</p>"), ("unbake.toml", config)]);
    let env = [("SITE", "{{ 7 * 7 }}"), ("NAMED", "n"), ("VITE_A", "a"), ("DB_URL", "canary")];
    let server = Server::start(&folder, &[], &env);
    server.open("/").holds("<p>{{ 7 * 7 }} $5 n / NAMED+VITE_A</p>");
    server.get("/app.js").holds("app()");
}

#[test]
fn a_policy_follows_the_script_of_each_page() {
    let (api, folder) = (answering("200 OK", "42"), blog());
    let policy = format!("/*\n Content-Security-Policy: script-src {}", csp_hash("d=__DATA__"));
    folder.write("dist/_headers", policy);
    let server = Server::start(&folder, &[], &[("API", &api.url)]);
    for (path, script) in [("/posts/1", "d=42"), ("/", "d=null")] {
        let page = server.open(path);
        assert!(page.text().contains(script));
        assert!(page.header("content-security-policy").unwrap().contains(&csp_hash(script)));
    }
}

#[test]
fn mistakes_are_found_at_start() {
    let config = r#"
        [[page]]
        route = "/posts/:id"
        default = { __TYPO__ = "" }
        fill = { __TITLE__ = "{{ params.slug }}{{ data.a }}{{ title }}", __ID__ = "{{ oops" }
        [[page]]
        route = "/t/:tenant"
        data = "https://:tenant.api.test/"
        file = "none.html"
        fill = {}
    "#;
    let folder = site(&[("dist/index.html", TEMPLATE), ("unbake.toml", config)]);
    let problems = [
        "`params.slug`",
        "`data.a`",
        "`title`",
        "`__ID__`",
        "`__TYPO__`",
        "`data` in",
        "`file` in",
    ];
    refuses(&folder, &[], &[], &problems);
}
