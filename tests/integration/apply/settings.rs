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
        ("[[publish]]\nvalues.a.b = [nan]\npath = '/a'", "a number that JSON lacks"),
        ("\n[[replace]]\ntoken = 'a'\nvalue = ''\nall_public = true", "takes no `value`"),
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

#[test]
fn published_values_are_any_toml() {
    let config = r#"
        [[publish]]
        path = "/a.json"
        values = { n = 3, x = 0.5, on = true, day = 2030-01-02, list = [1, "${A}"], port = "${PORT}" }
        [[publish]]
        path = "/b.json"
        [publish.values.auth.client]
        id = "${A}"
        [vars.PORT]
        type = "number""#;
    let folder = Folder::with(&[("dist/index.html", ""), ("unbake.toml", config)]);
    apply(&folder, &[], &[("A", "\""), ("PORT", "80")]).exits(0);
    let expected = r#"{"n":3,"x":0.5,"on":true,"day":"2030-01-02","list":[1,"\""],"port":"80"}"#;
    assert_eq!(folder.read("site/a.json").trim(), expected);
    assert_eq!(folder.read("site/b.json").trim(), r#"{"auth":{"client":{"id":"\""}}}"#);
    apply(&folder, &[], &[("PORT", "80")]).exits(1).says("needs `A`").says("unbake.toml:4");
}

#[test]
fn a_typed_table_gives_variables_their_declared_types() {
    let config = r#"
        vars = { VITE_N.type = "number", B.type = "bool", L.type = "list", J.type = "json" }
        [[publish]]
        path = "/a.json"
        typed = true
        values = { n = "${VITE_N:-x}", b = "${B}", l = "${L}", j.k = "${J:-}", text = "${VITE_N:-1}s", if = "${B:+1}" }
        [[publish]]
        path = "/b.json"
        typed = true"#;
    let folder = Folder::with(&[("dist/index.html", ""), ("unbake.toml", config)]);
    let env = [("B", "Off"), ("L", "a, b"), ("VITE_N", ".5"), ("VITE_S", "1")];
    apply(&folder, &[], &env).exits(0);
    let expected = r#"{"n":0.5,"b":false,"l":["a","b"],"j":{"k":null},"text":".5s","if":"1"}"#;
    assert_eq!(folder.read("site/a.json").trim(), expected);
    assert_eq!(folder.read("site/b.json").trim(), r#"{"VITE_N":0.5,"VITE_S":"1"}"#);
    apply(&folder, &[], &env[..2]).exits(1).says("not of its type").says("unbake.toml:6");
}

#[test]
fn a_token_can_stand_for_all_public_variables() {
    let folder = Folder::with(&[
        ("dist/index.html", "<script>a = __ENV__; b = JSON.parse('__ENV__')</script>"),
        ("unbake.toml", "vars.DB = {}\nreplace = [{ token = '__ENV__', all_public = true }]"),
    ]);
    apply(&folder, &[], &[("VITE_A", "<'"), ("DB", "canary")]).exits(0);
    assert_eq!(
        folder.read("site/index.html"),
        r#"<script>a = {"VITE_A":"\u003c'"}; b = JSON.parse('{"VITE_A":"\u003c\'"}')</script>"#
    );
}

#[test]
fn a_cluster_address_among_all_public_variables_is_pointed_out() {
    let env = [("PUBLIC_API_SERVICE_HOST", "10.0.0.7"), ("VITE_MAP_SERVICE_HOST", "maps.test")];
    for (config, count) in [
        ("publish = [{ path = 'a' }]", 1),
        ("replace = [{ token = 'ENV', all_public = true }]", 1),
        ("publish = [{ path = 'a' }]\nvars.PUBLIC_API_SERVICE_HOST = {}", 0),
        ("publish = [{ path = 'a', values.a = '${PUBLIC_API_SERVICE_HOST}' }]", 0),
    ] {
        let folder = Folder::with(&[("dist/a.js", "f(ENV)"), ("unbake.toml", config)]);
        let ran = apply(&folder, &[], &env).exits(0);
        assert_eq!(ran.stderr.matches("a Service `public-api`").count(), count, "{ran:?}");
        assert_eq!(ran.stderr.matches("Kubernetes").count(), count, "{ran:?}");
    }
}

#[test]
fn a_variable_stays_intact_inside_a_value_that_spells_json() {
    let config = r#"replace = [
        { token = "__OBJECT__", value = '{"dir":"${DIR}","n":${N:-1},"d":"${U:-\"}"}' },
        { token = "__STRING__", value = '"${DIR}"' },
    ]"#;
    let folder = Folder::with(&[
        ("dist/a.json", "[__OBJECT__, __STRING__, \"__OBJECT__\", \"__STRING__\"]"),
        ("dist/a.js", "JSON.parse('__STRING__')"),
        ("unbake.toml", config),
    ]);
    for dir in [r"C:\temp\new", "\",\"admin\":\"1"] {
        apply(&folder, &[], &[("DIR", dir)]).exits(0);
        let object = serde_json::json!({ "dir": dir, "n": 1, "d": "\"" });
        let expected = serde_json::json!([object, dir, object.to_string(), format!("\"{dir}\"")]);
        assert_eq!(folder.read("site/a.json").parse::<serde_json::Value>().unwrap(), expected);
        let argument = serde_json::Value::from(dir).to_string().replace('\\', r"\\");
        assert_eq!(folder.read("site/a.js"), format!("JSON.parse('{argument}')"));
    }
}

#[test]
fn a_token_that_meets_markup_or_a_longer_name_is_pointed_out() {
    for (table, text, expected) in [
        ("token = '</head>', value = '${A}'", "<head></head>", "not as tags"),
        ("token = '<!--HEAD-->', value = '${TAG}'", "<!--HEAD-->", "not as tags"),
        ("token = 'HEAD', value = '<script src=${A}></script>'", "HEAD", "not as tags"),
        ("token = 'APP_API', value = '/v1'", "APP_API APP_API_KEY", "part of `APP_API_KEY`"),
        ("token = 'APP_API', value = '/v1'", "OLD_APP_API", "part of `OLD_APP_API`"),
        ("token = 'api', value = '/v1'", "api_key", "part of `api_key`"),
        ("token = '</head>', value = '<b></head>', raw = true", "<head></head>", ""),
        ("token = 'TITLE', value = '${TAG}'", "TITLE", ""),
        ("token = 'APP_API', value = '/v1'", "key_APP_APIv2 APP_API_APP_API %2FAPP_API", ""),
        ("token = '__A__', value = '/v1'", "X__A__KEY", ""),
    ] {
        let config = format!("replace = [{{ {table} }}]");
        let folder = Folder::with(&[("dist/index.html", text), ("unbake.toml", &config)]);
        let ran = apply(&folder, &[], &[("A", "1"), ("TAG", "<b>")]).exits(0);
        assert_eq!(warnings(&ran).len(), usize::from(!expected.is_empty()), "{table}: {ran:?}");
        ran.says(expected);
    }
}
