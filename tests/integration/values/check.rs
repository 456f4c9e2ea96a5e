//! What `check` and `types` print.

use serde_json::json;

use super::check;
use crate::support::Folder;

const CONFIG: &str = "placeholders = ['BAKED_{name}']
[vars.VITE_API_URL]
type = 'url'
required = true
description = 'Where the API lives'
[vars.VITE_STAGE]
values = ['qa', 'live']
default = 'qa'
";

fn app() -> Folder {
    Folder::with(&[
        ("unbake.toml", CONFIG),
        (".env.qa", "DB_URL=canary\nVITE_API_URL=https://qa.test"),
        ("build/index.html", "<a href=\"BAKED_VITE_API_URL\">BAKED_VITE_STAGE</a>"),
        ("build/app.js", "fetch('BAKED_VITE_API_URL')"),
    ])
}

#[test]
fn the_table_shows_value_source_and_files() {
    let ran = app().run(&["check", "--mode", "qa"], &[("VITE_EXTRA", "a\tb"), ("UNRELATED", "x")]);
    insta::assert_snapshot!(ran.exits(0).stdout, @r#"
    Plain build in build

    NAME          VALUE              SOURCE                  USED IN
    DB_URL        ********           .env.qa:1               -
    VITE_API_URL  "https://qa.test"  .env.qa:2               app.js, index.html
    VITE_EXTRA    "a\tb"             environment             -
    VITE_STAGE    "qa"               default in unbake.toml  index.html
    "#);
}

#[test]
fn json_masks_private_values() {
    let checked = check(&app(), &["--mode", "qa"], &[]).clean();
    checked.hides("canary");
    assert_eq!(checked.variable("DB_URL")["set"], true);
    assert_eq!(
        *checked.variable("VITE_API_URL"),
        json!({
            "name": "VITE_API_URL", "public": true, "set": true, "value": "https://qa.test",
            "source": { "kind": "env-file", "file": ".env.qa", "line": 2 },
            "declared": true, "required": true, "type": "url", "description": "Where the API lives",
            "usedIn": ["app.js", "index.html"], "fixed": null,
        })
    );
}

#[test]
fn json_is_printed_whatever_fails() {
    for args in [&[][..], &["nowhere"], &["--config", "gone.toml"], &["--env-file", "gone"]] {
        let checked = check(&app(), args, &[]);
        assert_eq!((&checked.json["format"], &checked.json["ok"]), (&json!(1), &json!(false)));
        assert!(checked.problems().iter().any(|problem| problem.starts_with("error")));
        checked.ran.exits(1);
    }
}

#[test]
fn a_placeholder_that_the_minifier_removed_is_noticed() {
    let args = ["--mode", "qa", "--var", "VITE_FLAG"];
    for command in [&["check"][..], &["apply", "--out", "site"]] {
        let ran = app().run(&[command, &args].concat(), &[("VITE_FLAG", "on")]).exits(0);
        ran.says("`VITE_FLAG` has no effect: no placeholder for it is left").says("unbake build");
    }
}

#[test]
fn what_serve_would_refuse_is_found() {
    let config = "[[proxy]]\npath = '/api'\ntarget = '${UPSTREAM}'\n[server]\nport = '${P:-80}'";
    let folder = Folder::with(&[("dist/index.html", ""), ("unbake.toml", config)]);
    check(&folder, &[], &[("UPSTREAM", "http://127.0.0.1:1")]).clean();
    folder.run(&["check"], &[]).exits(1).says("needs `UPSTREAM`").says("unbake.toml:3:");
    let checked = check(&folder, &[], &[("UPSTREAM", "canary"), ("P", "canary")]);
    assert_eq!(checked.problems().len(), 2, "{}", checked.ran.stderr);
    checked.hides("canary");
}

#[test]
fn the_build_is_found_in_the_usual_places() {
    for (files, found) in [
        (&["out/index.html", "build/index.html", "dist/index.html"][..], json!("dist")),
        (&["out/index.html", "build/script.sh"], json!("out")),
        (&["index.html"], json!(".")),
        (&["index.html", "package.json"], json!(null)),
        (&[], json!(null)),
    ] {
        let folder = Folder::with(&files.iter().map(|name| (*name, "")).collect::<Vec<_>>());
        assert_eq!(check(&folder, &[], &[]).clean().json["build"]["dir"], found, "{files:?}");
    }
    let sources = Folder::with(&[("package.json", "{}"), ("index.html", "")]);
    sources.run(&["apply", "--out", "site"], &[]).exits(1).says("there is no build");
}

#[test]
fn types_need_no_values_and_hold_none() {
    let folder = app();
    folder.write(".env.qa", "DB_URL=canary");
    folder
        .run(&["types", "--mode", "qa", "--out", "src/env.d.ts"], &[("VITE_SHELL", "x")])
        .exits(0);
    let text = folder.read("src/env.d.ts");
    for line in
        ["/** Where the API lives */", "readonly VITE_API_URL: string;", " DB_URL?: string;"]
    {
        assert!(text.contains(line), "{text}");
    }
    assert!(!text.contains("canary") && !text.contains("VITE_SHELL"), "{text}");
}
