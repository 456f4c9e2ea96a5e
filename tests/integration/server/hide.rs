//! `--hide`

use super::support::*;

#[test]
fn a_hidden_file_is_not_served_under_any_spelling() {
    let names = [
        "dist/app.js.map",
        "dist/app.js.map.gz",
        "dist/app.js.map.br",
        "dist/a/B.JS.MAP",
        "dist/a/stats.html",
        "dist/private/a/index.html",
        "old/old.js.map",
        "data/up.js.map",
        "data/drafts/a.txt",
    ];
    let folder = site(&names.map(|name| (name, "canary")));
    folder.write("dist/a/private/a.txt", "open");
    folder.write("dist/_redirects", "/ruled /app.js.map 200");
    folder.write("dist/_headers", "/*\n X-Ruled: yes");
    folder.write("unbake.toml", "hide = ['/private/', '/up/drafts']");
    #[cfg(unix)]
    for (target, link) in
        [("app.js.map", "dist/link"), ("private", "dist/linked"), ("drafts", "data/linked")]
    {
        std::os::unix::fs::symlink(target, folder.path(link)).unwrap();
    }
    let args = ["--hide=**/*.map", "--previous=old", "--mount=/up=data", "--base-path=/ui"];
    let server = Server::start(&folder, &args, &[("UNBAKE_HIDE", "stats.html _*")]);
    let paths = "/app.js.map /app.js.map.gz /app.js.map.br /app.js.%6Dap //app.js.map /ui/app.js.map?a \
        /a/B.JS.MAP /a/stats /a/stats.html /private/a/ /private/a/index.html /ruled /old.js.map \
        /up/up.js.map /up/drafts/a.txt /link /linked/a/index.html /up/linked/a.txt";
    for path in paths.split(' ') {
        server.get(path).is(404);
        assert_ne!(server.open(path).text(), "canary", "{path}");
    }
    server.get("/a/private/a.txt").holds("open").has("x-ruled", "yes");
    server.says(if cfg!(unix) { "`--hide` hides 8 files" } else { "`--hide` hides 6 files" });

    // Each of these is there to be found.
    folder.write("unbake.toml", "");
    let server = Server::start(&folder, &args[1..], &[]);
    paths
        .split(' ')
        .filter(|it| cfg!(unix) || !it.contains("link"))
        .for_each(|path| _ = server.get(path).is(200));
}

#[test]
fn todays_config_also_hides_files_of_an_earlier_build_that_has_its_own() {
    let folder = site(&[
        ("dist/.unbake/unbake.toml", "hide = ['*.map']"),
        ("old/.unbake/unbake.toml", ""),
        ("old/old.js", "old"),
        ("old/old.js.map", "canary"),
    ]);
    let server = Server::start(&folder, &["--previous=old"], &[]);
    server.get("/old.js").is(200);
    server.get("/old.js.map").is(404);
}

#[test]
fn a_glob_that_cannot_work_is_refused() {
    let folder = site(&[("unbake.toml", "\nhide = ['!keep.map']")]);
    refuses(
        &folder,
        &["--hide", "a["],
        &[("UNBAKE_HIDE", "/")],
        &["`--hide`", "`UNBAKE_HIDE`", "unbake.toml:2"],
    );
}
