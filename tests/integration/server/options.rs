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
    assert_eq!(ran.stdout, format!("http://127.0.0.1:{port}/up is well\n"));
    folder.run(&["health", "--port", &port, "--health-path", "/no"], &[]).exits(1).says("404");

    let ((_held, closed), silent) = (closed_port(), Upstream::manual());
    for (address, why) in [(closed, "does not answer"), (silent.address, "no answer within")] {
        let port = address.port().to_string();
        folder.run(&["health", "--port", &port, "--timeout", "200ms"], &[]).exits(1).says(why);
    }
}
