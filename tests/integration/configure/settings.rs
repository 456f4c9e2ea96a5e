//! Templates, `[[publish]]` and `[[replace]]`.

use super::*;

#[test]
fn a_template_yields_its_file_and_leaves_other_dollars_alone() {
    let template =
        r#"f("${API}", '$API', ${PORT:-80}, "${NO:-${API}}", "${NO}", `${item}`, $el, $NO)"#;
    let folder =
        Folder::with(&[("dist/env.js.template", template), ("dist/env.js", "for development")]);
    apply(&folder, &[], &[("API", "a'\"b"), ("item", "private")]).exits(0).says("`NO` is not set");
    assert_eq!(names(&folder, "site"), ["env.js"]);
    assert_eq!(
        folder.read("site/env.js"),
        r#"f("a'\"b", 'a\'"b', 80, "a'\"b", "", `${item}`, $el, $NO)"#
    );
}

#[test]
fn a_template_from_windows_gives_the_same_values() {
    let text = "\u{feff}{\r\n\"é\": \"${A}\"}";
    let utf16: Vec<_> = text.encode_utf16().flat_map(u16::to_le_bytes).collect();
    for bytes in [text.as_bytes(), &utf16] {
        let folder = Folder::with(&[]);
        folder.write("dist/a.json.template", bytes);
        apply(&folder, &[], &[("A", "1")]).exits(0);
        assert_eq!(folder.read("site/a.json"), "{\r\n\"é\": \"1\"}");
    }
}

#[test]
fn published_files_hold_only_what_is_public_or_named() {
    let config = r#"
        vars.UPSTREAM = {}
        publish = [
            { path = "/api/config", values = { apiUrl = "${API}", theme = "${THEME:-light}" } },
            { path = "env.js" },
            { path = "/each.js", global = "window" },
            { path = "/deep.js", global = "app.env" },
        ]"#;
    let folder = Folder::with(&[("dist/index.html", ""), ("unbake.toml", config)]);
    apply(&folder, &[], &[("API", "</script>"), ("VITE_A", "1"), ("UPSTREAM", "canary")]).exits(0);
    assert_eq!(
        folder.read("site/api/config"),
        "{\"apiUrl\":\"\\u003c/script>\",\"theme\":\"light\"}\n"
    );
    assert_eq!(
        folder.read("site/env.js"),
        "globalThis.__ENV = Object.freeze({\"VITE_A\":\"1\"});\n"
    );
    assert_eq!(folder.read("site/each.js"), "window[\"VITE_A\"] = \"1\";\n");
    let deep = "globalThis.app = globalThis.app || {};\nglobalThis.app.env = {\"VITE_A\":\"1\"};\n";
    assert_eq!(folder.read("site/deep.js"), deep);
}

#[test]
fn a_wrong_table_is_shown_in_the_config() {
    for (table, message) in [
        ("[[publish]]\npath = '/../a'", "does not name a file"),
        ("[[publish]]\npath = '/.unbake/manifest.json'", "does not name a file"),
        ("[[publish]]\npath = '/assets'", "both a file and a folder"),
        ("[[publish]]\npath = '/assets/a.js/b'", "both a file and a folder"),
        ("[[publish]]\nglobal = 'a;b'\npath = '/a.js'", "as its `global`"),
        ("[[publish]]\nglobal = 'window'\npath = '/a'", "but is JSON"),
        ("\npublish = [{ path = '/a' }, { path = 'a' }]", "is there twice"),
        ("[[replace]]\ntoken = ''\nvalue = ''", "empty `token`"),
        ("[[replace]]\nvalue = '${UNSET}'\ntoken = 'a'", "UNSET"),
    ] {
        let folder = Folder::with(&[("dist/assets/a.js", ""), ("unbake.toml", table)]);
        apply(&folder, &[], &[]).exits(1).says(message).says("unbake.toml:2");
    }
}

#[test]
fn a_token_is_replaced_as_a_value_but_not_as_a_name() {
    let config = r#"replace = [
        { token = "__DATA__", value = "${DATA}" },
        { token = "//MORE", value = "a: f(1),", raw = true },
        { token = "__GONE__", value = "" },
    ]"#;
    let folder = Folder::with(&[
        ("dist/a.js", "window.__DATA__ = __DATA__; x = {\n//MORE\n}"),
        ("unbake.toml", config),
    ]);
    apply(&folder, &[], &[("DATA", "[1, 2]")]).exits(0).says("`__GONE__` is in no file");
    assert_eq!(folder.read("site/a.js"), "window.__DATA__ = [1,2]; x = {\na: f(1),\n}");
}
