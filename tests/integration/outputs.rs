//! What the main commands print. After a change that is meant: `INSTA_UPDATE=always cargo test outputs`.

use insta::assert_snapshot;
use serde_json::json;

use crate::{
    capture::reports::{capture, prerendered_site},
    support::{Folder, Ran},
};

fn printed(ran: Ran) -> String {
    ran.stdout + &ran.stderr
}

#[test]
fn help() {
    let folder = Folder::with(&[]);
    let help = |words: &[&str]| printed(folder.run(words, &[]).exits(0));
    assert_snapshot!("help", help(&["--help"]));
    for command in ["build", "serve", "run"] {
        assert_snapshot!(format!("help_{command}"), help(&[command, "--help"]));
    }
}

#[test]
fn a_command_without_dashes_is_shown_with_them() {
    let folder = Folder::with(&[("dist/index.html", "")]);
    for (typed, mended) in [
        ("build npm run build", "build -- npm run build"),
        ("build --dir out vite build --mode qa", "build --dir out -- vite build --mode qa"),
        ("run npm start", "run -- npm start"),
        ("run npm start -- --open", "run -- npm start -- --open"),
        ("run dist node a&b", "run dist -- node 'a&b'"),
        ("apply --in-place dist node", "apply --in-place dist -- node"),
    ] {
        let ran = folder.run(&Vec::from_iter(typed.split(' ')), &[]).exits(2);
        ran.says("`--` is missing").says(&format!("`unbake {mended}`"));
    }
    for typed in ["run --bogus npm start", "serve dist node", "run dist"] {
        let ran = folder.run(&Vec::from_iter(typed.split(' ')), &[]).exits(2);
        assert!(!ran.stderr.contains("is missing"), "{}", ran.stderr);
    }
}

#[test]
fn build_check_and_a_refused_start() {
    let folder = Folder::with(&[
        ("dist/index.html", "<script src=/app.js></script>"),
        (
            "unbake.toml",
            "[vars.VITE_API_URL]\ntype = 'url'\n\n[vars.VITE_STAGE]\nrequired = true\n",
        ),
        ("qa.env", "VITE_API_URL=api.example.com\nVITE_TITEL=Shop\n"),
    ]);
    let read = |value: &str| json!({ "default": { "value": value, "file": ".env" }, "files": ["src/main.ts"], "inBrowser": true });
    let manifest = json!({
        "framework": "vite",
        "bundler": "Vite 8.0.0",
        "prefixes": ["VITE_"],
        "vars": {
            "VITE_API_URL": read("http://localhost:4000"),
            "VITE_TITLE": read("Dev"),
            "THEME": { "fixed": { "reason": "vite.config.ts computes with it" } },
        },
    });
    assert_snapshot!("build", printed(capture(&folder, "dist", manifest).exits(0)));
    assert_snapshot!("check", printed(folder.run(&["check"], &[("VITE_STAGE", "qa")]).exits(0)));
    assert_snapshot!(
        "refused",
        printed(folder.run(&["serve", "--env-file", "qa.env"], &[("PORT", "0")]).exits(1))
    );
}

#[test]
fn apply() {
    let ran = prerendered_site().run(&["apply", "--out", "site"], &[("PUBLIC_TITLE", "new")]);
    assert_snapshot!("apply", printed(ran.exits(0)));
}

#[test]
fn init() {
    let package = r#"{ "scripts": { "build": "vite build" }, "devDependencies": { "vite": "8" } }"#;
    let source = ("src/main.ts", "import.meta.env.VITE_API_URL");
    let folder = Folder::with(&[("package.json", package), ("package-lock.json", ""), source]);
    let text = printed(folder.run(&["init"], &[]).exits(0));
    assert_snapshot!("init", text.replace(env!("CARGO_PKG_VERSION"), "VERSION"));
}
