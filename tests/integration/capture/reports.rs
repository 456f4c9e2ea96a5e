//! What the binary makes of an adapter's report. A few lines of Node stand for the adapter.

use serde_json::{Value, json};
use sha2::{Digest, Sha256};

use crate::support::{Folder, Ran};

const BLOCK: &str = r#"<script type="application/json" id="__unbake_1_">__unbake_state__</script>"#;

const REPORT: &str =
    "fs.writeFileSync(process.env.UNBAKE_CAPTURE + '/report-1.json', process.argv[1])";

/// Runs `unbake build` for an adapter that reports `manifest` for `dir`.
pub fn capture(folder: &Folder, dir: &str, manifest: Value) -> Ran {
    report(folder, json!({ "dir": folder.path(dir), "manifest": manifest }))
}

fn report(folder: &Folder, mut report: Value) -> Ran {
    report["root"] = json!(folder.root());
    folder.run(&["build", "--no-compress", "--", "node", "-e", REPORT, &report.to_string()], &[])
}

#[test]
fn the_config_of_an_app_in_a_workspace_is_not_lost_in_silence() {
    let folder = Folder::with(&[("web/unbake.toml", "[vars.A]"), ("web/dist/index.html", "page")]);
    let report = json!({ "root": folder.path("web"), "dir": folder.path("web/dist") }).to_string();
    let build = |flags: &[&str]| {
        let command = ["--", "node", "-e", REPORT, &report];
        folder.run(&[&["build"], flags, &command].concat(), &[]).exits(0)
    };
    build(&[]).says("unbake.toml` was not read");
    assert!(!build(&["--config", "web/unbake.toml"]).stderr.contains("was not read"));
}

#[test]
fn the_summary_has_the_apps_variables_in_columns_and_counts_the_rest() {
    let folder = Folder::with(&[("dist/index.html", "page")]);
    let vars = json!({
        "VITE_LONG": { "default": { "value": "x".repeat(300) }, "files": ["src/a.js"] },
        "VITE_SHARED": { "files": ["node_modules/x/index.js", "src/b.js"] },
        "X_DEBUG": { "files": ["node_modules/x/index.js"] },
        "X_TRACE": { "files": ["../node_modules/x/index.js"] },
    });
    let ran = capture(&folder, "dist", json!({ "prefixes": ["VITE_"], "vars": vars })).exits(0);
    let column = |text: &str| {
        let before = ran.stdout.lines().find_map(|line| line.split_once(text));
        before.map(|(before, _)| before.chars().count())
    };
    assert_eq!([column("src/a.js"), column("src/b.js and 1 more")], [column("Read in"); 2]);
    assert!(column("Read in").is_some_and(|at| at < 60) && !ran.stdout.contains("X_"), "{ran:?}");
    assert!(ran.stdout.contains("Dependencies read 2 more"), "{ran:?}");
}

pub fn digest(value: &str) -> String {
    Sha256::digest(value)[..3].iter().map(|byte| format!("{byte:02x}")).collect()
}

/// A server in `dir`, whose variable N is a whole number up to 5.
pub fn server(dir: &str) -> Folder {
    let folder = Folder::with(&[]);
    let check = "if (process.env.N == 4) console.log('noise\\n' + JSON.stringify({ message: 'not four', hint: 'try three' }))";
    for (name, text) in [
        ("index.js", "console.log(globalThis.preloaded, process.env.N)"),
        ("client/app.js", "app"),
        (".unbake/code/server/preload.cjs", "globalThis.preloaded = true"),
        (".unbake/code/server/check.cjs", check),
    ] {
        folder.write(&format!("{dir}/{name}"), text);
    }
    let rule = json!({ "type": "number", "integer": true, "max": 5 });
    let manifest = json!({
        "framework": "sveltekit",
        "prefixes": ["VITE_"],
        "fixedBase": "/docs/",
        "server": { "command": ["node", "{dir}/index.js"], "public": "client", "needsPackages": true },
        "vars": { "N": { "default": { "value": "3" }, "rule": rule } },
    });
    capture(&folder, dir, manifest).exits(0);
    folder
}

/// A static site whose home page shows PUBLIC_TITLE and SECRET, and whose list shows all that is public.
pub fn prerendered_site() -> Folder {
    let render = format!(
        "fs = require('fs'); fs.appendFileSync('runs', 'x'); const title = process.env.PUBLIC_TITLE;
        if (title === 'crash') throw new Error('no ' + process.env.SECRET);
        const files = {{ [title === 'escape' ? '../x' : 'index.html']: btoa(`{BLOCK}<script>t='${{title}}'</script>`), 'data.json': btoa(title) }};
        console.log(JSON.stringify(title === 'bad' ? {{ message: 'cannot render', hint: 'mend it' }} : {{ files, pages: 1, causes: ['PUBLIC_TITLE'] }}))"
    );
    let folder = Folder::with(&[
        ("package.json", "{}"),
        ("build/client/index.html", &format!("{BLOCK}<script>t='built'</script>")),
        ("build/client/data.json", "built"),
        ("build/client/data.json.gz", ""),
        (
            "build/client/_headers",
            &format!("/*\n  Content-Security-Policy: script-src '{}'\n", hash("t='built'")),
        ),
        ("build/client/.unbake/code/server/render.cjs", &render),
    ]);
    let manifest = json!({
        "framework": "react-router",
        "prefixes": ["PUBLIC_"],
        "fixedBase": "/docs/",
        "vars": { "PUBLIC_TITLE": { "default": { "value": "built" }, "inBrowser": true } },
        "prerendered": {
            "files": ["index.html", "data.json"],
            "anyPublic": ["/list"],
            "vars": {
                "PUBLIC_TITLE": { "pages": ["/"], "digest": digest("built") },
                "SECRET": { "pages": ["/"], "digest": digest("hush"), "withheld": true },
            },
        },
    });
    capture(&folder, "build/client", manifest).exits(0);
    folder
}

fn hash(code: &str) -> String {
    use base64::prelude::*;
    format!("sha256-{}", BASE64_STANDARD.encode(Sha256::digest(code)))
}

#[test]
fn a_refusal_fails_the_build() {
    let refusal =
        json!({ "refusal": { "message": "it is for another host", "hint": "use Node's" } });
    report(&Folder::with(&[]), refusal)
        .exits(1)
        .says("error: it is for another host")
        .says("hint: use Node's");
}

#[test]
fn run_finds_a_server_in_a_usual_folder_or_by_its_script() {
    for (dir, script) in
        [(".output", "./.output/index.js"), ("dist/shop", "./dist/shop"), ("odd/place", "")]
    {
        let (load, own) = (format!("require('{script}')"), format!("{dir}/index.js"));
        let command = if script.is_empty() { vec![&*own] } else { vec!["-e", &load] };
        let ran = server(dir).run(&[&["run", "--", "node"], &command[..]].concat(), &[]);
        assert_eq!(ran.exits(0).stdout, "true 3\n", "{dir}");
    }
}

#[test]
fn run_keeps_the_last_build_out_of_a_new_one_and_of_a_dev_server() {
    let folder = server("build");
    for (task, expected) in [("build", "\n"), ("dev:ssl", "\n"), ("start", "3\n")] {
        let ran = folder.run(&["run", "--", "sh", "-c", "echo $N", task], &[]).exits(0);
        assert_eq!(ran.stdout, expected, "{task}");
    }
}

#[test]
fn run_warns_of_a_server_that_was_built_without_it() {
    let package = r#"{ "devDependencies": { "@sveltejs/kit": "2" } }"#;
    let folder = Folder::with(&[("package.json", package), ("build/index.js", "")]);
    folder
        .run(&["run", "--", "node", "./build"], &[])
        .exits(0)
        .says("this SvelteKit build is not captured");
    assert_eq!(folder.run(&["run", "--", "echo", "build"], &[]).exits(0).stderr, "");
}

#[test]
fn a_rule_stops_a_start_unless_a_declaration_replaces_it() {
    let folder = server("build");
    let start = |value| folder.run(&["run", "--", "node", "build"], &[("N", value)]);
    start("x").exits(1).says("`N` is not a number");
    start("1.5").exits(1).says("`N` is not a whole number");
    folder.write("unbake.toml", "[vars.N]\n");
    start("6").exits(1).says("expected at most 5");
    folder.write("unbake.toml", "[vars.N]\ntype = 'number'\n");
    assert_eq!(start("6").exits(0).stdout, "true 6\n");
}

#[test]
fn a_default_from_the_source_is_taken_for_no_secret() {
    let folder = Folder::with(&[("dist/index.html", "")]);
    let var =
        |file| json!({ "default": { "value": "x", "file": file }, "rule": { "type": "string" } });
    let vars = json!({ "NG_APP_SECRET": var("environment.ts"), "NG_APP_PASSWORD": var(".env") });
    capture(&folder, "dist", json!({ "vars": vars })).exits(0);
    let ran = folder.run(&["check"], &[]).exits(0).says("`NG_APP_PASSWORD` is public");
    assert_eq!(ran.stderr.matches("warning").count(), 1, "{}", ran.stderr);
}

#[test]
fn a_server_learns_only_the_declared_names_with_its_own_prefix() {
    let folder = server("build");
    let words = "run --var VITE_A --var REACT_APP_B --var C -- node -p process.env.UNBAKE_DECLARED";
    assert_eq!(folder.run(&Vec::from_iter(words.split(' ')), &[]).exits(0).stdout, "VITE_A\n");
}

#[test]
fn check_asks_the_servers_own_code() {
    let folder = server("build");
    folder.run(&["check"], &[]).exits(0);
    folder.run(&["check"], &[("N", "4")]).exits(1).says("error: not four").says("try three");
}

#[test]
fn another_base_path_than_the_compiled_one_is_refused() {
    for folder in [server("build"), prerendered_site()] {
        let check = |words: &[&str], env| folder.run(&[&["check"], words].concat(), env);
        check(&["--base-path", "/ui"], &[]).exits(1).says("compiled `/docs/` in");
        check(&[], &[("PUBLIC_URL", "/ui")]).exits(1).says("`PUBLIC_URL` is `/ui`");
        check(&["--base-path", "docs"], &[]).exits(0);
        check(&[], &[("PUBLIC_URL", "https://shop.example")]).exits(0);
    }
}

#[test]
fn a_server_is_not_served_or_applied() {
    let folder = server("build");
    for words in [
        &["serve"][..],
        &["serve", "build/client"],
        &["apply", "--in-place"],
        &["apply", "build", "--out", "site"],
    ] {
        let ran = folder.run(words, &[("PORT", "0")]).exits(1).says("not a static site");
        ran.says("`unbake run -- node build/index.js`");
    }
}

#[test]
fn pages_are_rendered_again_only_for_a_change() {
    let folder = prerendered_site();
    for (env, runs) in [
        (("OTHER", "x"), 0),
        (("PUBLIC_TITLE", "built"), 0),
        (("SECRET", "hush"), 0),
        (("SECRET", "other"), 1),
        (("PUBLIC_NEW", "x"), 1),
        (("PUBLIC_TITLE", ""), 1),
    ] {
        folder.write("runs", "");
        folder.run(&["check"], &[env]).exits(0);
        assert_eq!(folder.read("runs").len(), runs, "{env:?}");
    }
}

#[test]
fn rendered_pages_are_filled_and_what_depends_on_them_follows() {
    let folder = prerendered_site();
    let ran = folder.run(&["apply", "--out", "site"], &[("PUBLIC_TITLE", "new")]).exits(0);
    ran.says("Rendered 1 page again for PUBLIC_TITLE");
    let page = folder.read("site/index.html");
    assert!(page.contains(r#"{"PUBLIC_TITLE":"new"}"#) && page.contains("t='new'"), "{page}");
    assert!(folder.read("site/_headers").contains(&hash("t='new'")));
    let copy = std::fs::File::open(folder.path("site/data.json.gz")).unwrap();
    assert_eq!(std::io::read_to_string(flate2::read::GzDecoder::new(copy)).unwrap(), "new");
}

#[test]
fn in_place_keeps_the_pages_of_the_build() {
    let folder = prerendered_site();
    let read = || {
        ["index.html", "data.json", "_headers"].map(|it| folder.read(&format!("build/client/{it}")))
    };
    let built = read();
    for title in ["one", "two"] {
        folder.run(&["apply", "--in-place"], &[("PUBLIC_TITLE", title)]).exits(0);
        assert_eq!(read()[1], title);
    }
    folder.run(&["apply", "--in-place"], &[]).exits(0);
    assert_eq!(read(), built);
}

#[test]
fn pages_that_cannot_be_rendered_stop_the_start() {
    let folder = prerendered_site();
    for words in [&["serve"][..], &["check"], &["apply", "--out", "site"]] {
        let start = |title, path| {
            folder.run(words, &[("PORT", "0"), ("PUBLIC_TITLE", title), path]).exits(1)
        };
        start("new", ("PATH", "")).says("cannot render /, /list again for `PUBLIC_TITLE`");
        start("bad", ("A", "")).says("cannot render").says("mend it");
        start("escape", ("A", "")).says("ended without its pages");
    }
    let crash = [("PUBLIC_TITLE", "crash"), ("SECRET", "canary")];
    assert!(
        !folder
            .run(&["check"], &crash)
            .exits(1)
            .says("cannot try the build")
            .stderr
            .contains("canary")
    );
    assert!(!folder.path("site").exists() && !folder.path("build/x").exists());
}

#[test]
fn a_later_major_version_gets_one_warning() {
    let folder = Folder::with(&[("dist/index.html", "")]);
    let build = |bundler: &str| capture(&folder, "dist", json!({ "bundler": bundler })).exits(0);
    let ran = build("Rsbuild 99.0.0, Rspack 99.0.0").says("Rsbuild 99.0.0 is newer than Rsbuild");
    assert_eq!(ran.stderr.matches("warning").count(), 1);
    assert_eq!(build("Rsbuild 2.99.0, Rspack 2.99.0").stderr, "");
}

#[test]
fn a_value_in_a_search_index_is_named_unless_an_author_wrote_it() {
    use std::io::Write;

    let folder = Folder::with(&[
        ("README.md", "Set PUBLIC_SHOWN=https://shown.example"),
        ("src/guide.md", "See https://written.example"),
        ("dist/index.html", ""),
        ("dist/pagefind/fragment/broken.pf_fragment", "not compressed"),
    ]);
    let page = json!({ "url": "/about-us/", "content": "https://shown.example https://written.example on" });
    let mut packed = flate2::write::GzEncoder::new(Vec::new(), flate2::Compression::fast());
    write!(packed, "pagefind_dcd{page}").unwrap();
    let fragment = folder.path("dist/pagefind/fragment/en_1.pf_fragment");
    std::fs::write(fragment, packed.finish().unwrap()).unwrap();
    let values = json!({
        "PUBLIC_SHOWN": { "value": "https://shown.example" },
        "PUBLIC_WRITTEN": { "value": "https://written.example" },
        "PUBLIC_PATH": { "value": "/about-us/" },
        "PUBLIC_FLAG": { "value": "on" },
    });
    let names = values.as_object().unwrap().keys();
    let vars = serde_json::Map::from_iter(names.map(|name| (name.clone(), json!({}))));
    let output =
        json!({ "dir": folder.path("dist"), "manifest": { "vars": vars }, "values": values });
    let summary = report(&folder, output).exits(0).stdout;
    assert!(summary.contains("PUBLIC_SHOWN is fixed: Pagefind's search index"), "{summary}");
    assert_eq!(summary.matches("is fixed").count(), 1, "{summary}");
}
