//! `--mount`, and volumes that Kubernetes mounts into the site.

use super::support::*;

#[test]
fn a_mounted_folder_is_served_as_it_is_at_each_request() {
    let folder = site(&[
        ("data/a.txt", "BAKED_VITE_A"),
        ("data/guide/index.html", "guide"),
        ("more/a.txt", "more"),
        ("dist/files/built.txt", "built"),
        ("unbake.toml", "[[headers]]\npath = '/files/**'\nset.X-Mounted = 'yes'"),
    ]);
    let env = [("UNBAKE_MOUNT", "/files=data /ui/files/more/=more"), ("VITE_A", "a")];
    let server = Server::start(&folder, &["--placeholder=BAKED_{name}", "--base-path=/ui"], &env);
    let first = server.get("/ui/files/a.txt").holds("BAKED_VITE_A").has("x-mounted", "yes");
    server.get("/files/more/a.txt").holds("more");
    server.get("/files/built.txt").holds("built");
    server.open("/files/guide").has("location", "/ui/files/guide/");
    server.open("/files/guide/").holds("guide");
    server.ask("GET /files/a.txt", &["Range: bytes=0-4"]).is(206).holds("BAKED");
    let known = format!("If-None-Match: {}", first.header("etag").unwrap());
    server.ask("GET /files/a.txt", &[&known]).is(304);

    server.open("/files/new").is(404);
    folder.write("data/new", "new");
    server.open("/files/new").holds("new");
    folder.write("data/a.txt", "changed");
    server.ask("GET /files/a.txt", &[&known]).is(200).holds("changed");
    std::fs::remove_file(folder.path("data/a.txt")).unwrap();
    server.get("/files/a.txt").is(404);
    server.open("/filesystem").holds(PAGE);
}

#[cfg(unix)]
#[test]
fn nothing_outside_a_mount_is_reached_through_it() {
    let folder = site(&[
        ("secret.txt", "canary"),
        ("data/.env", "canary"),
        ("data/app.unbake/id", "canary"),
        ("dist/_redirects", "/q to=:to /files/:to/secret.txt 200"),
    ]);
    std::os::unix::fs::symlink("../secret.txt", folder.path("data/link")).unwrap();
    let server = Server::start(&folder, &["--mount", "/files=data"], &[]);
    let absolute = format!("/files/{}", folder.path("secret.txt").display());
    for path in
        ["/files/.env", "/files/app.unbake/id", "/files/link", "/files/", "/q?to=..", &absolute]
    {
        server.get(path).is(404);
    }
    server.get("/files/%2e%2e/secret.txt").is(400);
}

#[test]
fn one_file_can_be_mounted() {
    let folder = site(&[
        ("etc/qa.json", "one"),
        ("etc/secret.txt", "canary"),
        ("dist/config.json", "built"),
    ]);
    let args = ["--mount=/config.json=etc/qa.json", "--mount=/assets/=etc/qa.json"];
    let server = Server::start(&folder, &args, &[]);
    server.get("/config.json").holds("one").has("content-type", "application/json");
    folder.write("etc/qa.json", "second");
    server.get("/config.json").holds("second");
    server.get("/assets/qa.json").holds("second");
    for path in ["/secret.txt", "/assets/secret.txt", "/config.json/secret.txt"] {
        server.get(path).is(404);
    }
}

#[test]
fn a_template_outside_the_site_is_filled_and_watched() {
    let folder = site(&[("etc/env.template.js", "'$A'")]);
    let server =
        Server::start(&folder, &["--templates=etc/env.template.js", "--watch"], &[("A", "a")]);
    server.get("/env.js").holds("'a'");
    folder.write("etc/env.template.js", "'$A$A'");
    eventually("it is filled again", || server.get("/env.js").text() == "'aa'");
}

#[test]
fn a_mount_that_cannot_work_is_refused() {
    let folder = site(&[("other/.unbake/manifest.json", "{}")]);
    for (mount, why) in [
        ("/files=none", "cannot mount `none`"),
        ("/_headers=dist/app.js", "never served"),
        ("dist", "/uploads=/data/uploads"),
        ("/.git=dist", "never served"),
    ] {
        refuses(&folder, &["--mount", mount], &[], &[why]);
    }
    Server::start(&folder, &["--mount", "/other=other"], &[]).says("keeps its values");
}

#[cfg(unix)]
#[test]
fn a_config_map_in_a_subfolder_is_served_and_watched() {
    use std::{fs, os::unix::fs::symlink};
    let folder = site(&[]);
    let volume = folder.path("dist/assets/config");
    // As the kubelet does.
    let publish = |version: &str| {
        folder.write(&format!("dist/assets/config/..{version}/de/app.json"), version);
        symlink(format!("..{version}"), volume.join("..data_tmp")).unwrap();
        fs::rename(volume.join("..data_tmp"), volume.join("..data")).unwrap();
    };
    publish("one");
    symlink("..data/de", volume.join("de")).unwrap();
    let server = Server::start(&folder, &["--watch", "--mount", "/live=dist/assets/config"], &[]);
    for path in ["/assets/config/de/app.json", "/live/de/app.json"] {
        server.get(path).is(200).holds("one");
    }
    server.get("/assets/config/..data/de/app.json").is(404);
    for version in ["second", "the third"] {
        publish(version);
        server.get("/live/de/app.json").holds(version);
        eventually("it is reloaded", || server.get("/assets/config/de/app.json").text() == version);
    }
}
