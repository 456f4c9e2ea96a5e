//! `NAME_FILE`, which names the file that holds `NAME`.

use super::check;
use crate::support::Folder;

fn folder() -> Folder {
    let config = "vars.VITE_KEY.default = 'usual'\nvars.TOKEN = { type = 'number' }";
    Folder::with(&[("unbake.toml", config), ("secrets/key", "a$b\r\n"), ("secrets/token", "42\n")])
}

#[test]
fn a_declared_variable_comes_from_its_file() {
    let folder = folder();
    let checked =
        check(&folder, &[], &[("VITE_KEY_FILE", "secrets/key"), ("VITE_KEY", "")]).clean();
    assert_eq!(checked.value("VITE_KEY"), Some("a$b"));
    let source = serde_json::json!({ "kind": "file", "file": "secrets/key", "line": null });
    assert_eq!(checked.variable("VITE_KEY")["source"], source);

    folder.write("qa.env", "VITE_KEY_FILE=${DIR}/key");
    let checked = check(&folder, &["--env-file", "qa.env"], &[("DIR", "secrets")]).clean();
    assert_eq!(checked.value("VITE_KEY"), Some("a$b"));
    assert_eq!(check(&folder, &[], &[("VITE_KEY_FILE", "")]).value("VITE_KEY"), Some("usual"));
    folder.run(&["check"], &[("TOKEN_FILE", "secrets/key")]).exits(1).says("is not a number");
}

#[cfg(unix)]
#[test]
fn a_command_gets_one_form_of_each() {
    let script = "echo $TOKEN/$TOKEN_FILE/$OTHER/$OTHER_FILE";
    let env = [("TOKEN_FILE", "secrets/token"), ("OTHER_FILE", "secrets/key")];
    let ran = folder().run(&["run", "--", "sh", "-c", script], &env).exits(0);
    assert_eq!(ran.stdout, "42///secrets/key\n");
}

#[test]
fn both_forms_and_a_missing_file_are_errors_that_show_no_value() {
    let folder = folder();
    let checked = check(&folder, &[], &[("TOKEN", "777"), ("TOKEN_FILE", "secrets/token")]);
    let both = "error both `TOKEN` (environment) and `TOKEN_FILE` (environment) are set";
    assert_eq!(checked.problems(), [both]);
    checked.hides("777");

    folder.write("unbake.toml", "vars.TOKEN.required = true");
    let checked = check(&folder, &[], &[("TOKEN_FILE", "canary")]);
    assert_eq!(checked.problems().len(), 1, "{:?}", checked.problems());
    checked.hides("canary");
    checked.ran.exits(1).says("cannot read the file that `TOKEN_FILE` names");
    folder.run(&["check"], &[("TOKEN_FILE", "secrets")]).exits(1).says("`TOKEN_FILE` names this");
}

#[test]
fn a_name_that_the_app_reads_or_declares_stays_a_variable() {
    let (folder, env) = (folder(), [("VITE_KEY", "a"), ("VITE_KEY_FILE", "key.png")]);
    let declared = check(&folder, &["--var", "VITE_KEY_FILE"], &env).clean();
    let manifest = r#"{ "format": 1, "vars": { "VITE_KEY": {}, "VITE_KEY_FILE": {} } }"#;
    folder.write("dist/.unbake/manifest.json", manifest);
    folder.write("dist/index.html", "");
    for checked in [declared, check(&folder, &[], &env).clean()] {
        assert_eq!(env.map(|(name, _)| checked.value(name)), [Some("a"), Some("key.png")]);
    }
}
