//! Mistakes in `unbake.toml`.

use super::check;
use crate::support::Folder;

#[test]
fn every_mistake_is_reported_in_one_run() {
    let text = r#"placeholder = ["X_{name}"]
[vars.VITE_A]
requried = true
type = "boolean"
[vars.VITE_B]
required = "yes"
pattern = "("
[vars.VITE_C]
type = "enum"
[vars.VITE_D]
type = "number"
default = "many"
[[proxy]]
path = "/api"
traget = "http://api.test"
[[replace]]
token = "X"
"#;
    let checked =
        check(&Folder::with(&[("unbake.toml", text), ("e", "oops")]), &["--env-file", "e"], &[]);
    assert_eq!(
        checked.problems(),
        [
            "error unbake.toml:1 unknown key `placeholder`",
            "error unbake.toml:3 unknown key `requried`",
            "error unbake.toml:4 unknown choice `boolean`",
            "error unbake.toml:6 write `true`, `false` or `\"start\"`",
            "error unbake.toml:7 `pattern` is not a regular expression: unclosed group",
            "error unbake.toml:15 unknown key `traget`",
            "error unbake.toml:16 this table needs the key `value`",
            "error unbake.toml:9 the enum `VITE_C` has no `values`",
            "error unbake.toml:12 the default of `VITE_D` is not a number",
            "error e:1 this line sets no variable",
        ]
    );
    ["placeholders", "required", "bool", "target"]
        .iter()
        .fold(checked.ran.exits(1), |ran, near| ran.says(&format!("did you mean `{near}`?")));
}

#[test]
fn broken_toml_is_shown_line_by_line() {
    let text = "base_path = /ui\n[vars.VITE_A]\npattern = \"^\\d+$\"\n";
    let ran = Folder::with(&[("unbake.toml", text)]).run(&["check"], &[]).exits(1);
    ran.says("unbake.toml:1:13").says("unbake.toml:3:").says("'single quotes'");
}

#[test]
fn a_default_stays_as_it_was_typed() {
    let text = "[vars]\nVITE_A.default = 1.10\nVITE_B.default = true\nVITE_C = { values = [1, 2], default = 2 }\n\
                VITE_D.default = '$HOME $${VITE_A} ${1}'";
    let checked = check(&Folder::with(&[("unbake.toml", text)]), &[], &[("HOME", "/h")]).clean();
    let values = ["VITE_A", "VITE_B", "VITE_C", "VITE_D"].map(|name| checked.value(name).unwrap());
    assert_eq!(values, ["1.10", "true", "2", "$HOME ${VITE_A} ${1}"]);
}

#[test]
fn a_default_refers_to_other_variables() {
    let folder = Folder::with(&[(
        "unbake.toml",
        "[vars.VITE_HOST]\ndefault = '${SCHEME:-https://}${APP_HOST}'",
    )]);
    assert_eq!(
        check(&folder, &[], &[("APP_HOST", "a.test")]).clean().value("VITE_HOST"),
        Some("https://a.test")
    );
    let without = check(&folder, &[], &[]);
    assert_eq!(without.value("VITE_HOST"), None);
    without
        .ran
        .exits(0)
        .says("the default of `VITE_HOST` is not used")
        .says("`APP_HOST` is not set");
}

#[test]
fn the_config_is_the_named_one_else_the_local_one_else_the_carried_one() {
    let config = |value| format!("vars.VITE_A.default = '{value}'");
    let folder =
        Folder::with(&[("dist/index.html", ""), ("dist/.unbake/unbake.toml", &config("carried"))]);
    assert_eq!(check(&folder, &[], &[]).value("VITE_A"), Some("carried"));
    folder.write("unbake.toml", config("local"));
    assert_eq!(check(&folder, &[], &[]).value("VITE_A"), Some("local"));
    folder.write("other.toml", config("named"));
    assert_eq!(check(&folder, &["--config", "other.toml"], &[]).value("VITE_A"), Some("named"));
    folder.run(&["check", "--config", "gone.toml"], &[]).exits(1).says("cannot read `gone.toml`");
}

#[test]
fn a_space_that_only_looks_like_one_is_named() {
    for (line, what) in [
        ("base_path\u{a0}= '/ui'", "2:10 a no-break space (U+00A0)"),
        ("base_path =\u{a0}'/ui'", "2:12 a no-break space (U+00A0)"),
        ("\u{a0}\u{a0}base_path = '/ui'", "2:1 a no-break space (U+00A0)"),
        ("base_path = '/\u{a0}'\u{3000}", "2:17 an unusual space (U+3000)"),
        ("[vars\u{200b}.A]", "2:6 an invisible character (U+200B)"),
    ] {
        let (place, what) = what.split_once(' ').unwrap();
        let ran = Folder::with(&[("unbake.toml", &format!("\n{line}\n"))]).run(&["check"], &[]);
        let ran = ran.exits(1).says(what).says(&format!("unbake.toml:{place}"));
        assert_eq!(ran.stderr.matches("error").count(), 1, "{ran:?}");
    }
}
