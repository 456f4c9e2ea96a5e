//! Where options come from, what the server says at start, and `unbake health`.

use super::support::*;

#[test]
fn a_flag_beats_its_variable_which_beats_the_config() {
    let folder = site(&[("unbake.toml", "[server]\nhealth_path = '/${FROM:-config}'")]);
    let variable = [("UNBAKE_HEALTH_PATH", "/variable")];
    for (args, env, path) in [
        (&[][..], &[][..], "/config"),
        (&[], &variable, "/variable"),
        (&["--health-path", "/flag"], &variable, "/flag"),
    ] {
        let server = Server::start(&folder, args, env);
        server.get(path).is(200).holds("ok\n");
        server.get("/healthz").is(404);
    }
}

#[test]
fn customary_variables_may_come_from_an_env_file() {
    let folder = site(&[("qa.env", "PORT=0\nHOST=localhost\nHTTPS=true")]);
    // This is what Kubernetes sets for a Service named `unbake`.
    let env = [("UNBAKE_PORT", "tcp://10.0.0.1:80")];
    let server = Server::of(folder.command(&["serve", "dist", "--env-file", "qa.env"], &env));
    server.says("https://127.0.0.1:");
    assert_ne!(server.address.port(), 8080);
}

#[test]
fn the_greeting_names_variables_but_no_private_value() {
    let folder = site(&[("dist/a.js", "'BAKED_VITE_A' + 'BAKED_TOKEN'")]);
    let args = ["--var", "TOKEN", "--placeholder", "BAKED_{name}"];
    let env = [("VITE_A", "shown"), ("TOKEN", "canary"), ("DB_URL", "canary"), ("container", "1")];
    let said = Server::start(&folder, &args, &env).says("HOST=0.0.0.0");
    assert!(said.contains("VITE_A") && said.contains("TOKEN"), "{said}");
    assert!(!said.contains("canary") && !said.contains("DB_URL"), "{said}");
}

#[test]
fn all_bad_options_are_reported_in_one_run() {
    let folder = site(&[("unbake.toml", "[server]\ncache_size = 'lots'")]);
    let args = ["--port", "70000", "--trusted-proxy", "all", "--threads", "0"];
    let env = [("HOST", "http://a"), ("UNBAKE_ACCESS_LOG", "xml")];
    let origins =
        ["--port", "--trusted-proxy", "--threads", "HOST", "UNBAKE_ACCESS_LOG", "cache_size"];
    refuses(&folder, &args, &env, &origins);
}

#[test]
fn a_port_in_use_is_named() {
    let (taken, folder) = (Upstream::manual(), site(&[]));
    let port = taken.address.port().to_string();
    refuses(&folder, &["--port", &port], &[], &[&port, "another `--port`"]);
}

#[test]
fn health_asks_the_server_with_the_same_settings() {
    let config = "[server]\nhealth_path = '/up'\n[vars.VITE_A]\nrequired = true";
    let folder = site(&[("dist/.unbake/unbake.toml", config)]);
    let server = Server::start(&folder, &[], &[("VITE_A", "a")]);
    let port = server.address.port().to_string();
    let ran = folder.run(&["health"], &[("PORT", &port), ("HOST", "0.0.0.0")]).exits(0);
    assert_eq!(ran.stdout, format!("http://127.0.0.1:{port}/up is healthy\n"));
    folder.run(&["health", "--port", &port, "--health-path", "/no"], &[]).exits(1).says("404");

    let ((_held, closed), silent) = (closed_port(), Upstream::manual());
    for (address, why) in [(closed, "does not answer"), (silent.address, "no answer within")] {
        let port = address.port().to_string();
        folder.run(&["health", "--port", &port, "--timeout", "200ms"], &[]).exits(1).says(why);
    }
}

#[test]
fn check_reports_what_serve_refuses() {
    type Pairs<'a> = &'a [(&'a str, &'a str)];
    let cases: [(Pairs, &[&str], Pairs, &str); 10] = [
        (&[("dist/_redirects", "/a /b 200 Role=admin")], &[], &[], "_redirects:1"),
        (&[("dist/_headers", "/*\n no colon")], &[], &[], "_headers:2"),
        (&[], &[], &[("UNBAKE_PROXY", "/api=backend")], "`--proxy /api=…`"),
        (&[], &[], &[("UNBAKE_CACHE_SIZE", "lots")], "UNBAKE_CACHE_SIZE"),
        (&[], &[], &[("UNBAKE_PREVIOUS", "none")], "`none`"),
        (&[], &[], &[("SSL_CRT_FILE", "none.pem")], "none.pem"),
        (&[], &["--fallback", "none.html"], &[], "none.html"),
        (&[], &["--mount", "/a=none"], &[], "cannot mount"),
        (&[], &["--port=9", "--metrics-port=9"], &[], "both on port 9"),
        (&[("unbake.toml", "[server]\nwatch = true")], &[], &[("PORT", "http")], "`PORT`"),
    ];
    for (files, args, env, problem) in cases {
        let folder = site(files);
        refuses(&folder, args, env, &[problem]);
        folder.run(&[&["check", "dist"], args].concat(), env).exits(1).says(problem);
    }
    let for_nginx = site(&[("dist/_redirects", "/a/*/b /c")]);
    let ran = for_nginx.run(&["check", "dist"], &[("HOST", "http://a")]).exits(0);
    ran.says("_redirects:1").says("`unbake serve` would not start");
}

#[cfg(target_os = "linux")]
#[test]
fn every_address_is_both_families_or_the_one_that_the_host_has() {
    use std::net::{Ipv4Addr, Ipv6Addr, TcpListener, TcpStream};
    let folder = site(&[]);
    let server = Server::start(&folder, &[], &[("HOST", "::")]);
    server.get("/app.js").is(200);
    if TcpListener::bind((Ipv6Addr::LOCALHOST, 0)).is_ok() {
        Connection::to((Ipv6Addr::LOCALHOST, server.address.port()).into())
            .ask("GET /", &[])
            .is(200);
    }

    // The first socket fails as it does on a kernel without IPv6.
    let mut command = std::process::Command::new("strace");
    command.args(["-D", "-o/dev/null", "-einject=socket:error=EAFNOSUPPORT:when=1"]);
    command.args([crate::support::BINARY, "serve", "dist", "--host=::", "--port=0"]);
    command.current_dir(folder.root());
    let server = Server::of(command);
    let port = server.address.port();
    assert_eq!(server.address.ip(), Ipv4Addr::LOCALHOST);
    server.says(&format!("(0.0.0.0:{port})"));
    assert!(TcpStream::connect((Ipv6Addr::LOCALHOST, port)).is_err());
    folder.run(&["health", "--host=::", "--port", &port.to_string()], &[]).exits(0);
}

#[test]
fn site_and_value_options_are_variables_too() {
    let page = r#"<base href="/"><p>BAKED_VITE_NAME BAKED_A BAKED_B BAKED_C BAKED_D</p>"#;
    let folder = site(&[
        ("dist/index.html", page),
        ("secrets/VITE_NAME", "Shop\n"),
        ("a.env", "A=a\nUNBAKE_BASE_PATH=/ui"),
        ("b.env", "B=b"),
        (".env.qa", "C=c"),
        ("my config.toml", "vars.D.default = 'd'"),
    ]);
    let env = [
        ("UNBAKE_PLACEHOLDER", "BAKED_{name}"),
        ("UNBAKE_ENV_DIR", "secrets"),
        ("UNBAKE_ENV_FILE", "a.env,b.env"),
        ("UNBAKE_MODE", "qa"),
        ("UNBAKE_VAR", "A B C"),
        ("UNBAKE_CONFIG", "my config.toml"),
        ("UNBAKE_STRICT", "true"),
        ("PUBLIC_URL", "/loses"),
    ];
    Server::start(&folder, &[], &env)
        .open("/ui/")
        .holds(r#"<base href="/ui/"><p>Shop a b c d</p>"#);

    folder.write(".env.other", "C=flag");
    let server = Server::start(&folder, &["--mode", "other", "--base-path", "/x"], &env);
    server.open("/x/").holds(r#"<base href="/x/"><p>Shop a b flag d</p>"#);
    for name in ["UNBAKE_VAR", "UNBAKE_STRICT", "UNBAKE_PLACEHOLDER", "UNBAKE_BASE_PATH"] {
        refuses(&folder, &[], &[(name, "a=b?")], &[name]);
    }
}

#[test]
fn an_unknown_name_is_a_warning_with_the_nearest_option() {
    let folder = site(&[("qa.env", "UNBAKE_MODE=qa")]);
    let env = [("UNBAKE_ACCES_LOG", "json"), ("UNBAKE_COLOUR", "canary"), ("UNBAKE_STRICT", "1")];
    let texts = [
        "did you mean `UNBAKE_ACCESS_LOG`?",
        "`UNBAKE_COLOUR` is not an option",
        "`UNBAKE_MODE` has no effect in a file",
    ];
    assert!(!refuses(&folder, &["--env-file", "qa.env"], &env, &texts).contains("canary"));

    // Kubernetes sets these for Services named `unbake` and `unbake-metrics`.
    let mut env = vec![("UNBAKE_OWN", "a"), ("UNBAKE_BINARY", "a"), ("UNBAKE_CONFIG", "")];
    env.extend([
        ("UNBAKE_SERVICE_HOST", "10.0.0.1"),
        ("UNBAKE_SERVICE_PORT", "80"),
        ("UNBAKE_SERVICE_PORT_HTTP", "80"),
        ("UNBAKE_PORT_80_TCP", "tcp://10.0.0.1:80"),
        ("UNBAKE_PORT_80_TCP_PROTO", "tcp"),
        ("UNBAKE_METRICS_SERVICE_HOST", "10.0.0.2"),
        ("UNBAKE_METRICS_PORT", "udp://10.0.0.2:90"),
        ("UNBAKE_METRICS_PORT_90_UDP_ADDR", "10.0.0.2"),
    ]);
    Server::start(&folder, &["--strict", "--var", "UNBAKE_OWN"], &env).get("/app.js").is(200);
}

#[test]
fn the_greeting_sets_the_builds_values_apart() {
    let manifest = r#"{ "format": 1, "vars": {
        "VITE_A": { "default": { "value": "a", "file": ".env" } },
        "VITE_B": { "default": { "value": "b" } }
    } }"#;
    let folder =
        site(&[("dist/.unbake/manifest.json", manifest), ("dist/a.template", "$VITE_A $VITE_B")]);
    let applied = folder.run(&["apply", "--out", "site"], &[("VITE_B", "set")]);
    applied.exits(0).says("still the build's values: VITE_A\n");
    Server::start(&folder, &[], &[("VITE_B", "set")]).says(
        "\n  VITE_B (environment)\nNot set here, so still the build's values:\n  VITE_A (the build's .env)\n",
    );
}

#[test]
fn watch_follows_the_file_that_a_variable_names() {
    let folder = site(&[("dist/a.txt.template", "${TITLE}"), ("title", "one")]);
    let server = Server::start(&folder, &["--watch", "--var", "TITLE"], &[("TITLE_FILE", "title")]);
    server.get("/a.txt").holds("one");
    folder.write("title", "two");
    eventually("the new text is served", || server.get("/a.txt").text() == "two");
}
