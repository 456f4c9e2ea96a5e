//! `unbake build` around commands that run no bundler. Real builds are in `tests/bundlers`.

mod private;
pub mod reports;

use crate::support::Folder;

#[test]
fn a_command_without_a_bundler_is_an_error_that_says_what_to_do() {
    let folder = Folder::with(&[("dist/index.html", "old")]);
    let ran = folder.run(&["build", "--", "node", "-e", "console.log('built')"], &[]);
    let ran = ran.exits(1).says("no bundler that unbake could attach to").says("`unbake/vite`");
    assert_eq!(ran.stdout, "built\n");
    assert!(!folder.path("dist/.unbake").exists());
}

#[test]
fn the_tool_that_was_not_captured_is_named() {
    let build = |tool: &str| {
        let package = serde_json::json!({ "scripts": { "build": "node -e 0" }, "devDependencies": { tool: "1" } });
        let folder = Folder::with(&[("package.json", &package.to_string())]);
        folder.run(&["build", "--", "node", "-e", "0", "npm", "build"], &[]).exits(1)
    };
    build("parcel").says("Parcel").says("--placeholder");
    build("expo").says("Metro");
    build("vite").says("unbake captures Vite 4.0 and later\n");
    build("grunt").says("its script runs `node -e 0`").says("; Vite 4.0 and later;");
}

#[test]
fn a_tool_without_an_adapter_is_refused_before_its_build_starts() {
    let package = r#"{ "scripts": { "build": "touch started && gatsby build" } }"#;
    let folder = Folder::with(&[("package.json", package)]);
    folder.run(&["build", "--", "npm", "run", "build"], &[]).exits(1).says("a Gatsby build");
    assert!(!folder.path("started").exists());
}

#[test]
fn a_failed_command_keeps_its_status_and_output() {
    let script = "console.error('broken'); process.exit(42)";
    let ran = Folder::with(&[]).run(&["build", "--", "node", "-e", script], &[]).exits(42);
    assert_eq!(ran.stderr, "broken\n");
}

#[test]
fn verbose_names_each_node_process_but_not_its_arguments() {
    let folder = Folder::with(&[("step.js", "")]);
    let ran = folder.run(&["build", "-v", "--", "node", "step.js", "hunter2"], &[]).exits(1);
    let ran = ran.says("unbake: loaded into Node ").says("step.js\n").says("build command took ");
    let inline = folder.run(&["build", "-v", "--", "node", "-e", "0", "hunter2"], &[]).exits(1);
    for stderr in [ran.stderr, inline.says("loaded into Node").stderr] {
        let mut lines = stderr.lines().filter(|line| line.starts_with("unbake: "));
        assert!(lines.all(|line| !line.contains("hunter2")), "{stderr}");
    }
}

#[test]
fn best_compression_stores_smaller_copies_of_the_same_content() {
    let script: String = (0..2000).map(|n| format!("export const n{n} = {};\n", n * n)).collect();
    let brotli_copy = |flags: &[&str]| {
        let folder = Folder::with(&[("dist/a.js", &script), ("dist/same.js", &script)]);
        let report = serde_json::json!({ "dir": folder.path("dist"), "root": folder.root() });
        let adapter =
            "fs.writeFileSync(process.env.UNBAKE_CAPTURE + '/report-1.json', process.argv[1])";
        let command = ["--", "node", "-e", adapter, &report.to_string()];
        folder.run(&[&["build"], flags, &command].concat(), &[]).exits(0);
        let digest = xxhash_rust::xxh3::xxh3_128(script.as_bytes());
        let copy = std::fs::read(folder.path(&format!("dist/.unbake/compressed/{digest:032x}.br")));
        let (copy, mut content) = (copy.unwrap(), Vec::new());
        brotli::BrotliDecompress(&mut &copy[..], &mut content).unwrap();
        assert_eq!(content, script.as_bytes());
        copy
    };
    assert!(brotli_copy(&["--best-compression"]).len() < brotli_copy(&[]).len());
}

#[test]
fn a_missing_command_is_named() {
    let folder = Folder::with(&[]);
    folder.run(&["build", "--", "no-such-program"], &[]).exits(127).says("`no-such-program`");
    folder.run(&["build"], &[]).exits(2).says("<CMD>");
}

#[test]
fn the_users_node_options_still_apply() {
    let command = ["build", "--", "node", "-e", "console.log(process.title); process.exit(3)"];
    let ran = Folder::with(&[]).run(&command, &[("NODE_OPTIONS", "--title=mine")]).exits(3);
    assert_eq!(ran.stdout, "mine\n");
}

#[test]
fn a_bad_config_stops_the_build_before_it_starts() {
    let folder = Folder::with(&[("unbake.toml", "placeholder = []\n")]);
    let ran = folder.run(&["build", "--", "node", "-e", "console.log('built')"], &[]);
    assert_eq!(ran.exits(1).says("unbake.toml:1").stdout, "");
}

#[test]
fn a_folder_with_raw_marks_is_refused() {
    for (name, text) in [
        ("dist/index.html", "<script src=/__unbake_base__/app.js></script>"),
        ("dist/unbake-env.js", "globalThis.__unbake_1_=__unbake_state__;"),
    ] {
        let folder = Folder::with(&[("dist/index.html", "page"), (name, text)]);
        for command in ["serve", "check"] {
            folder.run(&[command, "dist"], &[("PORT", "0")]).exits(1).says("unfinished capture");
        }
    }
}

#[test]
fn strict_makes_a_warning_an_error_in_every_command() {
    let folder = Folder::with(&[("dist/index.html", "page")]);
    let env = [("VITE_DB_PASSWORD", "x"), ("PORT", "0")];
    folder.run(&["check", "dist"], &env).exits(0).says("warning: `VITE_DB_PASSWORD`");
    for words in [
        &["check", "--strict"][..],
        &["serve", "--strict"],
        &["apply", "--strict", "--out", "site"],
        &["run", "--strict", "--", "node", "-e", "fs.mkdirSync('site')"],
    ] {
        folder.run(words, &env).exits(1).says("error: `VITE_DB_PASSWORD`");
        assert!(!folder.path("site").exists());
    }
}

#[test]
fn a_value_with_no_way_into_a_plain_build_is_a_warning() {
    let folder = Folder::with(&[("dist/index.html", "<p>BAKED_VITE_TITLE</p>")]);
    let env = [("VITE_API_URL", "x"), ("VITE_TITLE", "x"), ("PUBLIC_IP", "127.0.0.1")];
    let ran = folder.run(&["check", "--placeholder", "BAKED_{name}"], &env).exits(0);
    let ran = ran.says("`VITE_API_URL` has no effect").says("`unbake build");
    assert_eq!(ran.stderr.matches("warning").count(), 1, "{ran:?}");
}
