//! What an image of a Node build holds. tests/ship has registries, engines and Next.js.

use std::{collections::BTreeMap, fs::File, io::Read, os::unix::fs::symlink, process::Command};

use serde_json::{Value, json};
use xxhash_rust::xxh3::xxh3_128;

use crate::{
    capture::reports::{prerendered_site, server},
    support::{BINARY, Folder, Ran},
};

/// Makes an image on a base that holds one page.
fn image(folder: &Folder) -> Ran {
    image_with(folder, &[])
}

fn image_with(folder: &Folder, flags: &[&str]) -> Ran {
    // The least that is a static program for this processor.
    let mut header = [0; 64];
    File::open(BINARY).unwrap().read_exact(&mut header).unwrap();
    header[56..58].fill(0);
    folder.write("binary", header);
    folder.write("base/index.html", "");
    let words = ["image", "--tag", "app", "--binary", "binary", "--out"];
    folder.run(&[&words[..], &["base.tar", "base"]].concat(), &[]).exits(0);
    folder.run(&[&words[..], &["app.tar", "--base", "./base.tar"], flags].concat(), &[])
}

/// The files of the image, and how it starts.
fn unpacked(folder: &Folder) -> (Folder, Value) {
    let mut archive = tar::Archive::new(File::open(folder.path("app.tar")).unwrap());
    let mut blobs = BTreeMap::<_, Vec<u8>>::new();
    for mut entry in archive.entries().unwrap().map(Result::unwrap) {
        let name = entry.path().unwrap().to_str().unwrap().to_owned();
        entry.read_to_end(blobs.entry(name).or_default()).unwrap();
    }
    let json = |name: &str| serde_json::from_slice::<Value>(&blobs[name]).unwrap();
    let (manifest, root) = (&json("manifest.json")[0], Folder::with(&[]));
    for layer in manifest["Layers"].as_array().unwrap() {
        let layer = flate2::read::GzDecoder::new(&blobs[layer.as_str().unwrap()][..]);
        tar::Archive::new(layer).unpack(root.root()).unwrap();
    }
    (root, json(manifest["Config"].as_str().unwrap())["config"].take())
}

#[test]
fn a_server_gets_the_production_packages_and_starts() {
    let folder = server("build");
    let stored = "node_modules/.pnpm/@s+b@1/node_modules";
    let package = |dir: &str, package: Value, code: &str| {
        folder.write(&format!("{dir}/package.json"), package.to_string());
        folder.write(&format!("{dir}/index.js"), code);
    };
    let own = json!({ "dependencies": { "a": "1", "@s/b": "1" }, "optionalDependencies": { "gone": "1" }, "devDependencies": { "tool": "1" } });
    package(".", own, "");
    let peers = json!({ "dependencies": { "c": "1" }, "peerDependencies": { "tool": "1" }, "peerDependenciesMeta": { "tool": { "optional": true } } });
    package("node_modules/a", peers, "module.exports = require('c')");
    package("node_modules/a/node_modules/c", json!({}), "module.exports = 'nested'");
    package(
        &format!("{stored}/@s/b"),
        json!({ "dependencies": { "c": "2" } }),
        "module.exports = require('c')",
    );
    package(&format!("{stored}/c"), json!({}), "module.exports = 'linked'");
    package("node_modules/tool", json!({}), "");
    folder.write("build/index.js", "console.log(require('a'), require('@s/b'), preloaded)");
    folder.write(".env", "SECRET=x");

    image(&folder).exits(1).says("the server needs `@s/b`");
    std::fs::create_dir(folder.path("node_modules/@s")).unwrap();
    symlink(folder.path(&format!("{stored}/@s/b")), folder.path("node_modules/@s/b")).unwrap();
    image(&folder).exits(0);
    let (root, config) = unpacked(&folder);
    drop(folder);
    assert_eq!(config["Entrypoint"], json!(["/unbake", "run", "/app/build", "--"]));
    assert_eq!(
        (&config["WorkingDir"], &config["Cmd"]),
        (&json!("/app"), &json!(["node", "build/index.js"]))
    );
    let mut start = Command::new(BINARY);
    start.args(["run", "build", "--", "node", "build/index.js"]).current_dir(root.path("app"));
    assert_eq!(Ran::of(&mut start).exits(0).stdout, "nested linked true\n");
    for left_out in ["node_modules/tool", ".env", "index.js"] {
        assert!(!root.path("app").join(left_out).exists(), "{left_out}");
    }
}

#[test]
fn a_server_of_the_apps_own_is_the_one_that_starts() {
    let folder = server("build");
    folder.write("server.js", "");
    for (start, script) in
        [("node server.js", "server.js"), ("node ./build/index.js", "build/index.js")]
    {
        folder.write("package.json", json!({ "scripts": { "start": start } }).to_string());
        image(&folder).exits(0);
        let (root, config) = unpacked(&folder);
        assert_eq!(config["Cmd"], json!(["node", script]));
        assert_eq!(root.path("app/server.js").exists(), script == "server.js");
    }
}

#[test]
fn the_start_scripts_preloads_are_deployed_and_the_rest_is_named() {
    let folder = server("build");
    let start = "migrate && node --import ./tracing.mjs -r agent --env-file=.env server.js --fast";
    let package = json!({ "scripts": { "start": start }, "dependencies": {} });
    folder.write("package.json", package.to_string());
    folder.write("node_modules/agent/index.js", "console.log('agent')");
    folder.write("tracing.mjs", "console.log('tracing')");
    folder.write("server.js", "console.log(process.argv[2])");
    image(&folder).exits(0).says("without the start script's `migrate`, `--env-file=.env`");
    let (root, config) = unpacked(&folder);
    let mut start = Command::new(BINARY);
    start.args(["run", "build", "--"]).current_dir(root.path("app"));
    start.args(config["Cmd"].as_array().unwrap().iter().map(|word| word.as_str().unwrap()));
    assert_eq!(Ran::of(&mut start).exits(0).stdout, "agent\ntracing\n--fast\n");
}

#[test]
fn a_prerendered_site_keeps_its_renderer() {
    let folder = prerendered_site();
    image(&folder).exits(0);
    let (root, config) = unpacked(&folder);
    assert_eq!(config["Cmd"], json!(["serve", "/site"]));
    root.run(&["apply", "site", "--out", "out"], &[("PUBLIC_TITLE", "new")]).exits(0);
    assert_eq!(root.read("out/data.json"), "new");
}

#[test]
fn a_file_that_was_deleted_after_the_build_leaves_no_trace() {
    let text = |word: &str| format!("{word} ").repeat(100);
    let folder = Folder::with(&[
        ("dist/index.html", ""),
        ("dist/app.js", &text("published")),
        ("dist/app.js.map", &text("source")),
        ("dist/notes.txt", &text("notes")),
        ("dist/notes.html", "<head></head>notes __unbake_name__"),
    ]);
    let mark = json!({ "token": "__unbake_name__", "is": "var", "name": "VITE_A", "unset": "" });
    let (dir, root) = (folder.path("dist"), folder.root());
    let report = json!({ "dir": dir, "root": root, "manifest": { "marks": [mark] } }).to_string();
    let script = "fs.writeFileSync(process.env.UNBAKE_CAPTURE + '/report-1.json', process.argv[1])";
    folder.run(&["build", "--", "node", "-e", script, &report], &[]).exits(0);
    let count = |folder: &Folder, name: &str| {
        std::fs::read_dir(folder.path(name)).map_or(0, Iterator::count)
    };
    // A source map never gets a copy.
    assert_eq!(count(&folder, "dist/.unbake/compressed"), 4);
    assert_eq!(count(&folder, "dist/.unbake/originals"), 1);

    for name in ["app.js.map", "notes.txt", "notes.html"] {
        std::fs::remove_file(folder.path("dist").join(name)).unwrap();
    }
    image(&folder).exits(0);
    let (root, _) = unpacked(&folder);
    assert_eq!(count(&root, "site/.unbake/compressed"), 2);
    assert_eq!(count(&root, "site/.unbake/originals"), 0);
    root.run(&["check", "site"], &[]).exits(0);
}

#[test]
fn no_copy_of_a_hidden_file_is_packed() {
    let copy =
        |text: &str| format!("dist/.unbake/compressed/{:032x}.br", xxh3_128(text.as_bytes()));
    let folder = Folder::with(&[
        ("unbake.toml", "hide = ['*.map']"),
        ("dist/index.html", "page"),
        ("dist/a.js", "app"),
        (&copy("app"), "app"),
        ("dist/a.js.map", "canary"),
        ("dist/a.js.map.gz", "canary"),
        (&copy("canary"), "canary"),
        ("dist/filled.json", "\"canary BAKED_VITE_A\""),
        ("old/old.3f2a9c1b.js", "old"),
        ("old/old.3f2a9c1b.js.map", "canary"),
    ]);
    symlink("a.js.map", folder.path("dist/link")).unwrap();
    folder.run(&["apply", "--in-place", "--placeholder=BAKED_{name}"], &[("VITE_A", "a")]).exits(0);
    folder.write("dist/later.json.template", "canary");
    image_with(&folder, &["--hide=*.json", "--previous=old"]).exits(0).says("hides 5 files");

    let (root, _) = unpacked(&folder);
    let entries = walkdir::WalkDir::new(root.path("site")).into_iter().map(Result::unwrap);
    let texts =
        entries.filter(|it| !it.file_type().is_dir()).map(|it| std::fs::read(it.path()).unwrap());
    let texts: Vec<_> = texts.map(|bytes| String::from_utf8_lossy(&bytes).into_owned()).collect();
    assert!(!texts.concat().contains("canary"), "{texts:?}");
    assert_eq!(texts.iter().filter(|text| ["app", "old"].contains(&text.as_str())).count(), 3);
    root.run(&["check", "site", "--strict"], &[]).exits(0);
}

#[test]
fn a_server_hides_files_only_in_its_image() {
    let folder = server("build");
    folder.write("package.json", "{}");
    folder.write("build/client/app.js.map", "");
    folder.write("unbake.toml", "hide = ['*.map']");
    folder.run(&["run", "--", "true"], &[]).exits(0).says("`client/app.js.map` is to be hidden");
    image(&folder).exits(0);
    let (root, _) = unpacked(&folder);
    assert!(
        root.path("app/build/client/app.js").exists()
            && !root.path("app/build/client/app.js.map").exists()
    );
    assert_eq!(root.run(&["run", "app/build", "--", "true"], &[]).exits(0).stderr, "");
}

#[test]
fn a_plain_build_is_named_first_even_after_init_has_declared_its_variables() {
    let folder = Folder::with(&[("dist/index.html", ""), ("unbake.toml", "[vars.VITE_API_URL]")]);
    let ran = image(&folder).exits(0).says("its values stay as they were built");
    let note = "note: `dist` is a plain build: it was not made by `unbake build`";
    assert!(ran.stderr.starts_with(note) && !ran.stderr.contains("placeholder"), "{ran:?}");

    folder.write("unbake.toml", "placeholders = ['BAKED_{name}']\n[vars.VITE_API_URL]");
    image_with(&folder, &["--strict"]).exits(0).says(note);
}
