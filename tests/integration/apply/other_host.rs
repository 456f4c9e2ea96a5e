//! What only `serve` can do, where another server will answer.

use super::*;

#[test]
fn hidden_files_are_not_written_and_those_that_stay_are_named() {
    let folder = Folder::with(&[
        ("dist/index.html", "page"),
        ("dist/a.js.map", "\"BAKED_VITE_A\""),
        ("dist/a.js.map.gz", ""),
        ("dist/b.js.map.zst", ""),
    ]);
    let (flags, env) = ([BAKED, ["--hide", "dist/*.map"]].concat(), [("VITE_A", "a")]);
    assert_eq!(warnings(&apply(&folder, &flags, &env).exits(0)), [""; 0]);
    assert_eq!(names(&folder, "site"), ["index.html"]);

    folder.write("site/a.js.map", "");
    apply(&folder, &flags, &env)
        .exits(0)
        .says("`a.js.map` is to be hidden, but is still in `site`");
    apply_in_place(&folder, &flags, &env).exits(0).says("still in `dist`, as are 1 more");
    assert_eq!(folder.read("dist/a.js.map"), "\"a\"");
}

#[cfg(unix)]
#[test]
fn a_password_or_a_nonce_that_nobody_will_check_is_named() {
    let folder = Folder::with(&[("dist/index.html", "page")]);
    let env = [("UNBAKE_BASIC_AUTH", "qa:canary")];
    for ran in [apply(&folder, &[], &env), folder.run(&["run", "--", "true"], &env)] {
        let ran =
            ran.exits(0).says("`UNBAKE_BASIC_AUTH` is set, but the app will be served without");
        assert!(!ran.stderr.contains("canary"));
    }
    let ours = folder.run(&["run", "--", crate::support::BINARY, "serve", "--help"], &env);
    assert_eq!(ours.exits(0).stderr, "");

    folder.write("unbake.toml", "[server]\nhtpasswd = '${USERS:-}'\ncsp_nonce = 'CSP_NONCE'");
    let ran = apply(&folder, &[], &[]).exits(0).says("`server.csp_nonce` needs a new nonce");
    assert_eq!(warnings(&ran).len(), 1);
    apply(&folder, &["--strict"], &[("USERS", "users")]).exits(1).says("`server.htpasswd` is set");
}
