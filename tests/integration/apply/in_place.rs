use super::*;

const FILES: &[(&str, &str)] = &[
    ("dist/index.html", "<title>BAKED_VITE_A</title>"),
    ("dist/js/a.js", "f('BAKED_VITE_A')"),
    ("dist/js/a.js.gz", "old"),
    ("dist/b.js", "g()"),
    ("dist/c.json.template", "\"${VITE_A}\""),
];

fn run(folder: &Folder, value: &str) -> Ran {
    apply_in_place(folder, &BAKED, &[("VITE_A", value)])
}

/// What one undisturbed run makes of the build.
fn expected(value: &str) -> BTreeMap<String, Vec<u8>> {
    let folder = Folder::with(FILES);
    apply(&folder, &BAKED, &[("VITE_A", value)]).exits(0);
    tree(&folder, "site")
}

#[test]
fn it_can_be_run_again_with_other_values() {
    let folder = Folder::with(FILES);
    for value in ["/one", "/two"] {
        run(&folder, value).exits(0);
        assert_eq!(tree(&folder, "dist"), expected(value));
    }
    let times = || {
        ["dist", "dist/js/a.js", "dist/.unbake"]
            .map(|it| fs::metadata(folder.path(it)).unwrap().modified().unwrap())
    };
    let before = times();
    run(&folder, "/two").exits(0).says("is up to date");
    assert_eq!(times(), before);

    apply(&folder, &BAKED, &[("VITE_A", "/three")]).exits(0);
    assert_eq!(tree(&folder, "site"), expected("/three"));
}

#[test]
fn what_is_no_longer_asked_for_is_undone() {
    let folder = Folder::with(&FILES[..4]);
    let built = tree(&folder, "dist");
    folder.write("unbake.toml", "publish = [{ path = '/b.js' }, { path = '/new.js' }]");
    run(&folder, "1").exits(0);
    folder.write("unbake.toml", "");
    apply_in_place(&folder, &[], &[]).exits(0);
    assert_eq!(tree(&folder, "dist"), built);
    assert_eq!(names(&folder, "dist/.unbake"), ["applied.json"]);
}

#[test]
fn a_new_build_is_not_mixed_with_old_originals() {
    let folder = Folder::with(FILES);
    run(&folder, "1").exits(0);
    folder.write("dist/index.html", "<h1>BAKED_VITE_A</h1>");
    folder.write("dist/c.json", "no longer from a template");
    run(&folder, "2").exits(0);
    run(&folder, "3").exits(0);
    assert_eq!(folder.read("dist/index.html"), "<h1>3</h1>");
    assert_eq!(folder.read("dist/c.json"), "no longer from a template");
}

#[test]
fn a_removed_output_comes_back_from_its_template() {
    let folder = Folder::with(FILES);
    run(&folder, "1").exits(0);
    fs::remove_file(folder.path("dist/c.json")).unwrap();
    run(&folder, "2").exits(0);
    assert_eq!(tree(&folder, "dist"), expected("2"));
}

#[test]
fn an_edited_file_is_kept_with_its_original_and_a_warning() {
    let folder = Folder::with(FILES);
    run(&folder, "1").exits(0);
    folder.write("dist/index.html", "<title>1</title>edit");
    for value in ["2", "3"] {
        run(&folder, value).exits(0).says("`index.html` has changed since");
    }
    assert_eq!(folder.read("dist/index.html"), "<title>1</title>edit");
    assert!(
        tree(&folder, "dist/.unbake/originals")
            .values()
            .any(|bytes| bytes == FILES[0].1.as_bytes())
    );
}

#[test]
fn a_record_that_cannot_be_trusted_is_refused() {
    let outside = r#"{"format":1,"files":{"../x":{"original":null,"written":[]}}}"#;
    for (record, message) in
        [(r#"{"format":2}"#, "upgrade unbake"), ("{", "is damaged"), (outside, "outside the site")]
    {
        let folder = Folder::with(&[FILES[0], ("dist/.unbake/applied.json", record)]);
        run(&folder, "1").exits(1).says(message);
    }
    let folder = Folder::with(FILES);
    run(&folder, "1").exits(0);
    fs::remove_dir_all(folder.path("dist/.unbake/originals")).unwrap();
    run(&folder, "2").exits(1).says("is missing");
}

/// A folder in format 1, which every release must open.
#[test]
fn format_1_is_read() {
    let digest = |text: &str| format!("{:032x}", xxhash_rust::xxh3::xxh3_128(text.as_bytes()));
    let (old, filled) = (digest("'BAKED_VITE_A'"), digest("'1'"));
    let record = format!(
        r#"{{"format":1,"files":{{"a.js":{{"original":"{old}","written":["{filled}"]}}}},"home":null}}"#
    );
    let original = format!("dist/.unbake/originals/{old}");
    let folder = Folder::with(&[
        ("dist/a.js", "'1'"),
        (&original, "'BAKED_VITE_A'"),
        ("dist/.unbake/applied.json", &record),
    ]);
    run(&folder, "2").exits(0);
    assert_eq!(folder.read("dist/a.js"), "'2'");
}

#[test]
fn runs_at_the_same_time_take_turns() {
    let folder = Folder::with(FILES);
    std::thread::scope(|scope| {
        for value in ["1", "2", "3", "4"] {
            scope.spawn(|| run(&folder, value).exits(0));
        }
    });
    run(&folder, "5").exits(0);
    assert_eq!(tree(&folder, "dist"), expected("5"));
}

/// strace stops a run at each call that changes the disk, in turn.
#[cfg(target_os = "linux")]
fn survives(fault: &str, calls: &[&str]) {
    let states = [tree(&Folder::with(FILES), "dist"), expected("first"), expected("stopped")];
    let (last, mut stops) = (expected("next"), 0);
    for (call, has_run) in calls.iter().flat_map(|call| [(call, false), (call, true)]) {
        for nth in 1.. {
            let folder = Folder::with(FILES);
            if has_run {
                run(&folder, "first").exits(0);
            }
            let mut strace = std::process::Command::new("strace");
            strace.args(["-f", "-o", "trace", "-e", &format!("trace=/^{call}")]);
            strace.args([
                "-e",
                &format!("inject=/^{call}:{fault}:when={nth}"),
                crate::support::BINARY,
            ]);
            strace.args(["apply", "dist", "--in-place"]).args(BAKED).env("VITE_A", "stopped");
            let ran = Ran::of(strace.current_dir(folder.root()));
            let trace = folder.read("trace");
            if !trace.contains("INJECTED") && !trace.contains("SIGKILL") {
                ran.exits(0);
                break;
            }
            stops += 1;
            assert!(!ran.stderr.contains("panicked"), "{ran:?}");
            for (name, bytes) in
                tree(&folder, "dist").iter().filter(|(name, _)| !name.starts_with(".unbake"))
            {
                assert!(
                    states.iter().any(|state| state.get(name) == Some(bytes)),
                    "{call} {nth}: {name}"
                );
            }
            run(&folder, "next").exits(0);
            assert_eq!(tree(&folder, "dist"), last, "{call} {nth}");
        }
    }
    assert!(stops > 20, "only {stops} runs were stopped");
}

#[cfg(target_os = "linux")]
#[test]
fn killed_at_any_point_it_loses_nothing() {
    survives("signal=KILL", &["write", "rename", "link", "unlink", "mkdir"]);
}

#[cfg(target_os = "linux")]
#[test]
fn out_of_disk_at_any_point_it_loses_nothing() {
    survives("error=ENOSPC", &["write", "rename", "link", "mkdir"]);
}

#[test]
fn a_next_server_forgets_the_pages_that_it_copied() {
    let folder = Folder::with(&[
        ("dist/.next/BUILD_ID", "1"),
        ("dist/.next/server/app/a.html", "BAKED_VITE_A"),
        ("dist/node_modules/a.js", "BAKED_VITE_A"),
    ]);
    run(&folder, "1").exits(0);
    folder.write("dist/.next/server/route-cache/a.html", "1");
    run(&folder, "2").exits(0);
    assert_eq!(folder.read("dist/.next/server/app/a.html"), "2");
    assert_eq!(folder.read("dist/node_modules/a.js"), "BAKED_VITE_A");
    assert!(!folder.path("dist/.next/server/route-cache").exists());
}
