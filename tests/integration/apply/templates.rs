//! `--templates`, and what a `*.template` leaves unfilled.

use super::*;

const ENV_JS: [&str; 2] = ["--templates", "assets/env.template.js"];

/// What `text` becomes as the file `name`, and the run.
fn filled(name: &str, text: &str, env: Env) -> (String, Ran) {
    let folder = Folder::with(&[(&format!("dist/{name}"), text)]);
    let ran = apply(&folder, &["--templates", name], env).exits(0);
    (folder.read(&format!("site/{}", name.replace(".tpl", ""))), ran)
}

#[test]
fn a_marked_name_yields_another_and_any_other_is_filled_where_it_is() {
    let sources = ["a.template.js", "b.tpl.js", "c.tmpl.js", "d.js.tpl", "e.js.tmpl", "f.js"];
    let folder = Folder::with(&[("dist/x.tpl/a.js", "development"), ("dist/other.js", "'$A'")]);
    sources.iter().for_each(|name| folder.write(&format!("dist/x.tpl/{name}"), "'$A'"));
    let ran = apply(&folder, &["--templates", "x.tpl/*"], &[("A", "it's")]).exits(0);
    assert_eq!(warnings(&ran), [""; 0]);
    let outputs = "abcdef".chars().map(|it| (format!("x.tpl/{it}.js"), br"'it\'s'".to_vec()));
    let expected = outputs.chain([("other.js".into(), b"'$A'".to_vec())]).collect();
    assert_eq!(tree(&folder, "site"), expected);
}

#[test]
fn the_flag_beats_the_variable_which_beats_the_key() {
    let folder = Folder::with(&[("unbake.toml", "templates = ['${WHICH:-a}.txt']")]);
    "abcde".chars().for_each(|name| folder.write(&format!("dist/{name}.txt"), "$A"));
    let run = |flags: &[&str], list| {
        let flags = [flags, &["--list-changed"]].concat();
        apply(&folder, &flags, &[("A", "1"), ("UNBAKE_TEMPLATES", list)]).exits(0).stdout
    };
    assert_eq!(run(&[], ""), "a.txt\n");
    assert_eq!(run(&[], "{b,c}.txt,d.txt e.txt"), "b.txt\nc.txt\nd.txt\ne.txt\n");
    assert_eq!(run(&["--templates", "c.txt", "--templates", "d.txt"], "b.txt"), "c.txt\nd.txt\n");
}

#[test]
fn a_glob_is_read_as_people_write_it() {
    let folder = Folder::with(&[
        ("dist/assets/env.template.js", "'$A'"),
        ("dist/index.html", "$A"),
        ("dist/docs/index.html", "$A"),
    ]);
    let changed = |glob: &str| {
        apply(&folder, &["--templates", glob, "--list-changed"], &[("A", "1")]).exits(0).stdout
    };
    let name = "assets/env.template.js";
    for glob in ["*.template.js", "**/env.*", &format!("/{name}"), &format!("./dist/{name}")] {
        assert_eq!(changed(glob), "assets/env.js\n", "{glob}");
    }
    assert_eq!(changed("index.html"), "index.html\n");
    assert_eq!(["", "/", "./", "docs/"].map(changed), [""; 4]);
    apply(&folder, &["--templates", "src/assets/env.template.js"], &[])
        .exits(0)
        .says("matches no file")
        .says("did you mean `assets/env.template.js`?");
    folder.write("unbake.toml", "\ntemplates = ['a[']");
    apply(&folder, &[], &[]).exits(1).says("is not a glob").says("unbake.toml:2");
}

#[test]
fn two_templates_cannot_yield_one_file() {
    let folder = Folder::with(&[("dist/a.js.template", ""), ("dist/a.tpl.js", "")]);
    apply(&folder, &["--templates", "a.tpl.js"], &[]).exits(1).says("both produce `a.js`");
}

#[test]
fn names_act_as_in_envsubst() {
    let text = r#"f('$SET', "${apiUrl}", '$apiUrl/x', `${SET}`, $N, '$NO', "${no}", '$no2', `${NO3}`, ${NO4})"#;
    let (result, ran) = filled("a.tpl.js", text, &[("SET", "'`"), ("apiUrl", "u"), ("N", "3")]);
    assert_eq!(result, r#"f('\'`', "u", 'u/x', `'\``, 3, '', "", '', ``, null)"#);
    assert_eq!(warnings(&ran).len(), 5, "{ran:?}");
    ran.says("`NO` is not set").says("a.tpl.js:1:52").says("write `${NO:-}`");
}

#[test]
fn a_scripts_own_code_stays() {
    let env = [("BASE", "x"), ("host", "x"), ("el", "x"), ("I", "x"), ("_", "/bin/unbake")];
    for (name, text) in [
        ("a.js", "const BASE = '/a'; f(`${BASE}/b`, (host) => `${host}`, `$${price}`)"),
        ("a.js", "import { BASE } from 'a'; for (const { I } of a) f(String.raw`${BASE}${I}`)"),
        ("a.js", "window.BASE = '/a'; f(`${BASE} ${location} ${MAX+1} ${MAX-1} ${A.b} ${f(`a`)}`)"),
        ("main.js", "f('$implicit', `\\x1bP1$r`)"),
        (
            "a.tpl.js",
            "let $el = $('a'), $B; $el.$on($scope, $B, a$b, /a$b/, { $c, $d: 1 }, '$1 $& $_')",
        ),
        ("a.tpl.json", r##"{ "$schema": "a", "b": { "$ref" : "#/c" } }"##),
        ("a.html", "<script>const BASE = 1</script>$5 <script>f(`${BASE}`, `${item}`)</script>"),
    ] {
        let (result, ran) = filled(name, text, &env);
        assert_eq!((&*result, warnings(&ran)), (text, vec![]));
    }
}

#[test]
fn a_name_is_the_scripts_only_where_the_script_can_read_it() {
    let text = "const A = `${A}` || 'd', b = `${A}/b`; (B) => `${B}`; `${B}`; window.C = `${C}`";
    let (result, _) = filled("a.js", text, &[("A", "1"), ("B", "2"), ("C", "3")]);
    assert_eq!(result, "const A = `1` || 'd', b = `${A}/b`; (B) => `${B}`; `2`; window.C = `3`");
}

#[test]
fn other_tokens_in_a_template_keep_their_meaning() {
    let config = r#"
        placeholders = ["BAKED_{name}"]
        templates = ["index.html"]
        replace = [{ token = "$DATA", value = "data" }]
        server.csp_nonce = "BAKED_VITE_NONCE"
        page = [{ route = "/a", fill = { "$TITLE" = "a" } }]"#;
    let page = "$BAKED_VITE_A $DATA $TITLE $VITE_A BAKED_VITE_NONCE";
    let folder = Folder::with(&[("dist/index.html", page), ("unbake.toml", config)]);
    apply(&folder, &[], &[("VITE_A", "1")]).exits(0);
    assert_eq!(folder.read("site/index.html"), "$1 data $TITLE 1 BAKED_VITE_NONCE");
}

#[test]
fn in_place_the_template_serves_every_later_start() {
    let folder = Folder::with(&[
        ("dist/index.html", "$A"),
        ("dist/assets/env.js", "development"),
        ("dist/assets/env.template.js", "'$A'"),
    ]);
    let flags = [&ENV_JS[..], &["--templates", "index.html"]].concat();
    for value in ["$B", "2"] {
        apply_in_place(&folder, &flags, &[("A", value), ("B", "b")]).exits(0);
        assert_eq!(names(&folder, "dist"), ["assets/env.js", "index.html"]);
        assert_eq!(folder.read("dist/index.html"), value);
        assert_eq!(folder.read("dist/assets/env.js"), format!("'{value}'"));
    }
    folder.write("dist/index.html", "edited");
    apply_in_place(&folder, &ENV_JS, &[("A", "3")]).exits(0);
    assert_eq!(folder.read("dist/assets/env.js"), "'3'");
}

#[test]
fn service_workers_list_the_result_instead_of_the_template() {
    let ngsw = r#"{"assetGroups":[{"urls":["/assets/env.js","/assets/env.qa.js","/assets/env.template.js"]}],
        "hashTable":{"/assets/env.js":"0","/assets/env.template.js":"0"}}"#;
    let folder = Folder::with(&[
        ("dist/index.html", ""),
        ("dist/assets/env.template.js", "'$A'"),
        ("dist/ngsw.json", ngsw),
        ("dist/sw.js", "p([{url:'assets/env.template.js',revision:'0'}])"),
    ]);
    apply(&folder, &ENV_JS, &[("A", "1")]).exits(0);
    let ngsw: serde_json::Value = serde_json::from_str(&folder.read("site/ngsw.json")).unwrap();
    let urls = serde_json::json!(["/assets/env.js", "/assets/env.qa.js"]);
    assert_eq!(ngsw["assetGroups"][0]["urls"], urls);
    let hashes = ngsw["hashTable"].as_object().unwrap();
    assert!(hashes.len() == 1 && hashes["/assets/env.js"].as_str().unwrap().len() == 40);
    assert!(folder.read("site/sw.js").starts_with("p([{url:'assets/env.js',revision:\""));
}

#[test]
fn a_template_that_nobody_named_is_pointed_out() {
    let folder = Folder::with(&[
        ("dist/assets/env.js", "development"),
        ("dist/assets/env.template.js", "'$API_URL'"),
        ("dist/config.template.json", r#"{"a": "${apiUrl}"}"#),
        ("dist/card.template.html", "${title} {{ $index }}"),
        ("dist/lodash.template.js", "`${a}`"),
    ]);
    let expected = [
        "`assets/env.template.js` is not filled, so `assets/env.js` keeps the build's values",
        "`config.template.json` is not filled, so `config.json` is missing",
    ];
    assert_eq!(warnings(&folder.run(&["check", "dist"], &[])), expected);
    let ran = apply(&folder, &ENV_JS, &[("API_URL", "1")]).exits(0);
    assert_eq!(warnings(&ran.says("`--templates config.template.json`")), expected[1..]);
}

#[test]
fn what_a_dot_template_leaves_is_named() {
    let text =
        r#"a="$SSO"; b="${apiUrl}"; c="${theme:-x}"; d="${A:?needed}"; e=`${item}`; // $NOTE"#;
    let folder = Folder::with(&[("dist/a.js.template", text)]);
    let ran = apply(&folder, &[], &[("apiUrl", "canary")]).exits(0);
    assert_eq!(folder.read("site/a.js"), text);
    assert_eq!(
        warnings(&ran),
        [
            "`SSO` is not set, so `$SSO` stays",
            "`${apiUrl}` stays, because `apiUrl` has lower-case letters",
            "`${theme:-x}` stays, because `theme` has lower-case letters",
            "cannot read the reference to `A`, so it stays",
        ]
    );
    assert!(!ran.says("a.js.template:1:4").stderr.contains("canary"));
}

#[test]
fn a_reference_in_place_of_a_name_is_refused() {
    let folder = Folder::with(&[("dist/a.js.template", "window.${KEY} = 1")]);
    apply(&folder, &[], &[("KEY", "a")]).exits(1).says("the name of a property");
}

#[test]
fn a_result_that_is_not_json_is_shown_in_its_template() {
    for (text, why, place) in [
        ("{\"a\": \"${A}\",\n \"b\": ${B},\n}", "a trailing comma", ":2:11"),
        ("[\"${A}\", ]", "a trailing comma", ":1:8"),
        ("{\"a\": \"${A}\" // why\n}", "a comment", ":1:14"),
        ("{'a': 1}", "single quotes", ":1:2"),
    ] {
        let folder =
            Folder::with(&[("dist/a.json.template", text), ("dist/b.jsonc.template", text)]);
        let ran = apply(&folder, &[], &[("A", "a longer value"), ("B", "1")]).exits(0);
        assert_eq!(warnings(&ran), [format!("`a.json` is not valid JSON: it has {why}")]);
        ran.says(&format!("a.json.template{place}"));
    }
}

#[test]
fn a_template_in_a_legacy_code_page_keeps_its_bytes() {
    let folder = Folder::with(&[]);
    folder.write("dist/assets/env.template.js", b"// caf\xe9\nf('$A')");
    apply(&folder, &ENV_JS, &[("A", "é")]).exits(0).says("save it as UTF-8");
    assert_eq!(tree(&folder, "site")["assets/env.js"], b"// caf\xe9\nf('\\u00e9')");
}

#[test]
fn a_bundle_keeps_its_own_dollars_and_no_system_variable_is_published() {
    let bundle = |url: &str| {
        format!(r#"a("{url}", "$L", "$L1", "Edit $HOME/.profile", "$container", "$SELECT")"#)
    };
    let folder = Folder::with(&[
        ("dist/chunk.js", &bundle("$AUTH_URL")),
        ("dist/env.js.template", "a('$HOSTNAME', '${HOSTNAME}', '$USER', '$UNBAKE_PROXY')"),
    ]);
    let env = [
        ("AUTH_URL", "https://id.example"),
        ("HOME", "/home/operator"),
        ("container", "podman"),
        ("HOSTNAME", "pod"),
        ("USER", "declared"),
        ("UNBAKE_PROXY", "http://a:b@backend"),
    ];
    let ran = apply(&folder, &["--templates", "chunk.js", "--var", "USER"], &env).exits(0);
    assert_eq!(folder.read("site/chunk.js"), bundle("https://id.example"));
    assert_eq!(folder.read("site/env.js"), "a('$HOSTNAME', 'pod', 'declared', '$UNBAKE_PROXY')");
    let expected = [
        "`SELECT` is not set, so `$SELECT` stays",
        "`$HOSTNAME` stays, because `HOSTNAME` belongs to the system",
        "`$UNBAKE_PROXY` stays, because `UNBAKE_PROXY` belongs to the system",
    ];
    assert_eq!(warnings(&ran), expected);
}

#[test]
fn a_template_outside_the_site_replaces_the_file_of_its_name() {
    let folder = Folder::with(&[
        ("dist/assets/env.js", "development"),
        ("dist/own.txt", "$A"),
        ("etc/env.template.js", "'$A'"),
        ("etc/settings.json", r#"{ "a": "${A}" }"#),
    ]);
    let paths =
        ["etc/env.template.js", "etc/settings.json", "dist/own.txt"].map(|it| folder.path(it));
    let flags: Vec<_> =
        paths.iter().flat_map(|path| ["--templates", path.to_str().unwrap()]).collect();
    for value in ["one", "two"] {
        assert_eq!(warnings(&apply_in_place(&folder, &flags, &[("A", value)]).exits(0)), [""; 0]);
        assert_eq!(folder.read("dist/assets/env.js"), format!("'{value}'"));
        assert_eq!(folder.read("dist/settings.json"), format!(r#"{{ "a": "{value}" }}"#));
        assert_eq!(folder.read("dist/own.txt"), value);
    }
    assert_eq!(folder.read("etc/env.template.js"), "'$A'");

    folder.write("dist/other/env.js", "");
    apply(&folder, &flags, &[]).exits(1).says("could replace `assets/env.js` or `other/env.js`");
}
