//! What a manifest adds: defaults, their references, and values that the build fixed.

use serde_json::{Value, json};
use sha2::{Digest, Sha256};

use super::check;
use crate::support::Folder;

fn build(vars: Value) -> Folder {
    let manifest =
        json!({ "format": 1, "framework": "vite", "prefixes": ["VITE_", "APP_"], "vars": vars });
    Folder::with(&[("dist/index.html", ""), ("dist/.unbake/manifest.json", &manifest.to_string())])
}

#[test]
fn references_in_the_builds_files_are_expanded_again() {
    let folder = build(json!({
        "VITE_URL": { "default": {
            "value": "as built", "file": ".env", "template": "${API-https://${HOST}}/${VITE_V}",
            "references": { "HOST": "built.test", "VITE_V": "v1" },
        } },
        "VITE_V": { "default": { "value": "v1" } },
    }));
    for (env, expected) in [
        (&[][..], "as built"),
        (&[("HOST", "built.test")], "as built"),
        (&[("HOST", "qa.test")], "https://qa.test/v1"),
        (&[("VITE_V", "v2")], "https://built.test/v2"),
        (&[("API", "/api")], "/api/v1"),
        (&[("API", "")], "/v1"),
        (&[("HOST", "qa.test"), ("VITE_URL", "given")], "given"),
    ] {
        assert_eq!(check(&folder, &[], env).clean().value("VITE_URL"), Some(expected), "{env:?}");
    }
    folder.write("unbake.toml", "vars.VITE_V.default = 'v3'");
    assert_eq!(check(&folder, &[], &[]).value("VITE_URL"), Some("https://built.test/v3"));
}

#[test]
fn another_value_for_a_fixed_variable_is_never_silent() {
    let digest: String =
        Sha256::digest("one")[..3].iter().map(|byte| format!("{byte:02x}")).collect();
    let fixed = |certain| json!({ "fixed": { "reason": "the config read it", "certain": certain, "digest": digest } });
    let folder = build(json!({ "SURE": fixed(true), "MAYBE": fixed(false) }));
    check(&folder, &[], &[("SURE", "one")]).clean();
    let says = |name| format!("`{name}` was fixed at build time: the config read it");
    folder.run(&["check"], &[("SURE", "two")]).exits(1).says(&says("SURE"));
    folder.run(&["check"], &[("MAYBE", "two")]).exits(0).says(&says("MAYBE"));
    assert!(folder.run(&["check"], &[]).stdout.contains("SURE was fixed at build time"));
}

#[test]
fn what_reaches_the_browser_is_public() {
    let folder =
        build(json!({ "API_SECRET": { "inBrowser": true }, "SERVER": { "files": ["a.js"] } }));
    let checked = check(&folder, &[], &[("API_SECRET", "a"), ("APP_X", "b"), ("SERVER", "c")]);
    assert_eq!(
        ["API_SECRET", "APP_X", "SERVER"].map(|name| checked.value(name)),
        [Some("a"), Some("b"), None]
    );
    checked.ran.exits(0).says("`API_SECRET` is public, but looks like a secret");
}

#[test]
fn a_read_that_nobody_set_gets_a_warning_unless_it_is_declared() {
    let folder = build(json!({ "VITE_FLAG": { "files": ["src/main.js"], "inBrowser": true } }));
    assert_eq!(
        check(&folder, &[], &[]).problems(),
        ["warning `VITE_FLAG` is not set, but src/main.js reads it"]
    );
    check(&folder, &["--var", "VITE_FLAG"], &[]).clean();
}

#[test]
fn the_builds_framework_orders_the_layers() {
    let manifest = r#"{ "format": 1, "framework": "next", "next": { "basePath": "/docs" } }"#;
    let folder = Folder::with(&[
        (".next/.unbake/manifest.json", manifest),
        (".env.qa", "NEXT_PUBLIC_A=own"),
        (".env.local", "NEXT_PUBLIC_A=local"),
    ]);
    let checked = check(&folder, &["--mode", "qa", "--base-path", "/docs"], &[]).clean();
    assert_eq!(checked.value("NEXT_PUBLIC_A"), Some("local"));
    assert_eq!(checked.json["build"]["captured"], true);
    folder.run(&["check"], &[("PUBLIC_URL", "/other")]).exits(1).says("cannot use the base path");
}

#[test]
fn required_at_start_does_not_take_the_builds_value() {
    let built = json!({ "default": { "value": "http://localhost:4000", "file": ".env" } });
    let folder = build(json!({ "VITE_API": built }));
    folder.write("unbake.toml", "vars.VITE_API.required = true");
    assert_eq!(check(&folder, &[], &[]).clean().value("VITE_API"), Some("http://localhost:4000"));

    folder.write("unbake.toml", "vars.VITE_API.required = 'start'");
    folder.run(&["check"], &[]).exits(1).says("unbake.toml:1").says("build had does not count");
    folder.write("qa.env", "VITE_API=${VITE_API:-}");
    folder.run(&["check", "--env-file", "qa.env"], &[]).exits(1).says("required, but empty");
    let checked = check(&folder, &[], &[("VITE_API", "http://localhost:4000")]).clean();
    assert_eq!(checked.variable("VITE_API")["required"], true);

    folder.write("unbake.toml", "vars.VITE_API.required = 'yes'");
    folder.run(&["check"], &[]).exits(1).says("write `true`, `false` or `\"start\"`");
}
