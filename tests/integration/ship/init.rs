//! What `init` finds and writes. tests/ship builds and runs the result.

use std::fs;

use crate::support::{Folder, Ran};

const VITE: (&str, &str) = (
    "package.json",
    r#"{ "scripts": { "dev": "vite", "build": "vite build" }, "devDependencies": { "vite": "8" } }"#,
);
const NEXT: (&str, &str) = ("package.json", r#"{ "dependencies": { "next": "16" } }"#);

fn init(files: &[(&str, &str)]) -> Folder {
    let folder = Folder::with(files);
    folder.run(&["init"], &[]).exits(0);
    folder
}

#[track_caller]
fn has_lines(text: &str, lines: &[&str]) {
    for line in lines {
        assert!(text.lines().any(|own| own.trim() == *line), "no {line:?} in:\n{text}");
    }
}

fn declared(folder: &Folder) -> toml::Table {
    let config: toml::Table = folder.read("unbake.toml").parse().unwrap();
    config.get("vars").and_then(toml::Value::as_table).cloned().unwrap_or_default()
}

fn names(folder: &Folder) -> String {
    declared(folder).keys().cloned().collect::<Vec<_>>().join(" ")
}

#[test]
fn finds_each_way_of_reading_and_nothing_else() {
    let source = r#"
        const { VITE_A, VITE_B: b = "x", MODE } = import.meta.env;
        use(import.meta.env?.VITE_C, import.meta.env["VITE_D"], import.meta.env.DEV);
        use(import.meta.env.NOT_PUBLIC, process.env.PUBLIC_URL, "VITE_MENTIONED");
        // import.meta.env.VITE_COMMENT
    "#;
    let other = "import.meta.env.VITE_ELSEWHERE";
    let folder = init(&[
        VITE,
        ("src/main.ts", source),
        ("src/build/App.vue", "<script>import.meta.env.VITE_E</script>"),
        ("index.html", "<title>%VITE_F%</title> 100%WIDE%"),
        ("public/settings.json.template", r#"{ "url": "${G:-x}" }"#),
        ("nginx.conf.template", "${UPSTREAM}"),
        ("src/main.test.ts", other),
        ("vite.config.ts", other),
        ("dist/assets/a.js", other),
        ("node_modules/a/index.js", other),
    ]);
    assert_eq!(names(&folder), "G VITE_A VITE_B VITE_C VITE_D VITE_E VITE_F");
    has_lines(&folder.read("unbake.toml"), &["# Read in src/build/App.vue"]);
}

const EXAMPLE: &str = "\u{feff}# Where the \"API\" lives,\r\n# with no \\ at its end\r\nVITE_API=https://a.example\r\n\
    \r\n# VITE_DEBUG=false\r\nexport VITE_TIMEOUT_MS=500\r\nVITE_VERSION=1\r\nDATABASE_URL=canary";

#[test]
fn an_example_file_gives_types_and_descriptions_but_no_values() {
    let folder = init(&[VITE, (".env.example", EXAMPLE)]);
    let expected = toml::toml! {
        VITE_API = { type = "url", description = "Where the \"API\" lives, with no \\ at its end" }
        VITE_DEBUG = { type = "bool" }
        VITE_TIMEOUT_MS = { type = "number" }
        VITE_VERSION = {}
    };
    assert_eq!(declared(&folder), expected);
    folder.run(&["run", "--", "true"], &[("VITE_API", "a.example")]).exits(1).says("not a URL");
}

#[test]
fn suggests_required_at_start_for_a_local_address() {
    let local =
        "VITE_A=http://localhost:4000/v1\nVITE_B=ws://127.0.0.1\nVITE_C=https://localhost.example";
    let folder = init(&[
        VITE,
        ("src/main.js", "const { VITE_A, VITE_B, VITE_C } = import.meta.env;"),
        (".env", local),
        (".env.production", "VITE_B=wss://live.example"),
    ]);
    let config = folder.read("unbake.toml");
    assert!(config.contains("[vars.VITE_A]\n# In .env this is a local address"), "{config}");
    assert_eq!(config.matches("# required = \"start\"").count(), 1, "{config}");
}

#[test]
fn a_server_also_gets_its_private_variables() {
    let page = "process.env.SESSION_KEY + process.env.NODE_ENV";
    let folder = init(&[NEXT, (".env.example", "DATABASE_URL=canary"), ("app/page.tsx", page)]);
    assert_eq!(names(&folder), "DATABASE_URL SESSION_KEY");
    assert!(!(folder.read("unbake.toml") + &folder.read("compose.yaml")).contains("canary"));
}

#[test]
fn an_unreadable_example_line_is_named() {
    let folder = Folder::with(&[VITE, (".env.example", "VITE_A=1\nVITE_B\n")]);
    folder.run(&["init"], &[]).exits(0).says(".env.example:2:1");
    assert_eq!(names(&folder), "VITE_A");
}

#[test]
fn follows_the_package_manager() {
    let dev = r#"CMD ["npm", "run", "dev", "--", "--host", "0.0.0.0", "--port", "5173"]"#;
    let pinned = VITE.1.replacen('{', r#"{ "packageManager": "pnpm@9.1.0+sha512.ab","#, 1);
    for (files, lines) in [
        (
            &[("package-lock.json", "")][..],
            &["COPY package.json package-lock.json ./", "RUN npm ci", dev][..],
        ),
        (
            &[(".npmrc", ""), (".nvmrc", "v24.1.0\n")],
            &[
                "COPY package.json .npmrc ./",
                "RUN npm install",
                "ARG NODE_IMAGE=docker.io/library/node:24-slim",
            ],
        ),
        (
            &[("pnpm-lock.yaml", "lockfileVersion: '6.0'")],
            &[
                "RUN npm install --global pnpm@8",
                "RUN pnpm install --frozen-lockfile",
                "RUN unbake build -- pnpm run build",
            ],
        ),
        (
            &[("package.json", &pinned), ("yarn.lock", ""), ("pnpm-lock.yaml", "")],
            &["RUN npm install --global pnpm@9.1.0"],
        ),
        (&[("yarn.lock", "# yarn lockfile v1")], &["RUN yarn install --frozen-lockfile"]),
        (&[("yarn.lock", "__metadata:\n  version: 8")], &["RUN yarn install --immutable"]),
        (&[("bun.lock", "")], &["RUN unbake build -- bun run build"]),
    ] {
        has_lines(&init(&[&[VITE], files].concat()).read("Dockerfile"), lines);
    }
    let both = Folder::with(&[VITE, ("yarn.lock", ""), ("package-lock.json", "")]);
    both.run(&["init"], &[]).exits(0).says("several lock files");
}

#[test]
fn installs_after_the_copy_if_installing_needs_the_source() {
    for part in [r#""scripts": { "postinstall": "x" }"#, r#""dependencies": { "a": "file:a.tgz" }"#]
    {
        let package = format!(r#"{{ {part}, "devDependencies": {{ "vite": "8" }} }}"#);
        let dockerfile = init(&[("package.json", &package)]).read("Dockerfile");
        assert!(dockerfile.contains("COPY . .\nRUN npm install\n"), "{dockerfile}");
    }
}

#[test]
fn finds_the_framework_and_its_output() {
    let angular = |builder: &str, path: &str| {
        let build = format!(r#"{{ "builder": "x:{builder}", "options": {{ {path} }} }}"#);
        format!(
            r#"{{ "projects": {{ "shop": {{ "projectType": "application", "architect": {{ "build": {build} }} }} }} }}"#
        )
    };
    let (modern, old) = (angular("application", ""), angular("browser", r#""outputPath": "www""#));
    for (dependency, build, config, found) in [
        (
            "vite",
            "tsc && vite build",
            ("vite.config.ts", "// outDir: 'no'\noutDir: './web/'"),
            "Vite with npm, built into web/",
        ),
        ("vite", "vite build --outDir=site", ("a", ""), "Vite with npm, built into site/"),
        ("vite", "react-scripts build", ("a", ""), "Create React App with npm, built into build/"),
        (
            "react-scripts",
            "BUILD_PATH=www craco build",
            ("a", ""),
            "Create React App with npm, built into www/",
        ),
        (
            "@vue/cli-service",
            "",
            ("vue.config.js", "outputDir: `www`"),
            "Vue CLI with npm, built into www/",
        ),
        (
            "webpack",
            "",
            ("webpack.config.js", "path: path.resolve(__dirname, 'www')"),
            "webpack with npm, built into www/",
        ),
        ("next", "", ("next.config.mjs", "output: 'export'"), "Next.js with npm, built into out/"),
        ("next", "", ("next.config.ts", "distDir: 'www'"), "Next.js with npm, built into www/"),
        (
            "@angular/cli",
            "",
            ("angular.json", &modern),
            "Angular with npm, built into dist/shop/browser/",
        ),
        ("@angular/cli", "", ("angular.json", &old), "Angular with npm, built into www/"),
    ] {
        let package = format!(
            r#"{{ "scripts": {{ "build": "{build}" }}, "dependencies": {{ "{dependency}": "20" }} }}"#
        );
        let ran = Folder::with(&[("package.json", &package), config]).run(&["init"], &[]).exits(0);
        has_lines(&ran.stdout, &[&format!("Found: {found}")]);
        let output = found.rsplit(' ').next().unwrap().trim_end_matches('/');
        let image = format!("unbake image {output} --tag app --load");
        assert!(ran.stdout.contains(&image), "{}", ran.stdout);
    }
}

#[test]
fn next_ends_in_a_node_image_unless_it_exports() {
    has_lines(&init(&[NEXT]).read("Dockerfile"), &["FROM ${NODE_IMAGE} AS production"]);
    let exported = init(&[NEXT, ("next.config.js", r#"module.exports = { output: "export" }"#)]);
    has_lines(&exported.read("Dockerfile"), &["FROM scratch AS production"]);
}

/// A project that depends on Vite, esbuild and `dependency`.
fn app(dependency: &str, build: &str, files: &[(&str, &str)]) -> Folder {
    let (name, version) = dependency.split_once(' ').unwrap_or((dependency, "*"));
    let package = serde_json::json!({
        "scripts": { "build": build },
        "devDependencies": { "vite": "8", "esbuild": "1", name: version },
    });
    init(&[&[("package.json", &*package.to_string())], files].concat())
}

const ANGULAR: &str = r#"{ "projects": { "shop": { "projectType": "application",
    "architect": { "build": { "builder": "@angular/build:application", "options": { } } } } } }"#;

#[test]
fn a_server_gets_node_and_only_the_packages_that_it_needs() {
    let ssr = ANGULAR.replace("{ }", r#"{ "outputMode": "server", "ssr": { "entry": "a.ts" } }"#);
    for (dependency, build, config, script, needs_packages) in [
        ("@tanstack/react-start", "vite build", ("a", ""), "dist/server/server.js", true),
        (
            "@sveltejs/kit",
            "vite build",
            ("svelte.config.js", "'@sveltejs/adapter-node'"),
            "build/index.js",
            true,
        ),
        ("@react-router/dev", "react-router build", ("a", ""), "build/server/index.js", true),
        (
            "astro",
            "astro build",
            ("astro.config.mjs", "'@astrojs/node'"),
            "dist/server/entry.mjs",
            true,
        ),
        ("nuxt", "nuxt build", ("a", ""), ".output/server/index.mjs", false),
        (
            "@tanstack/react-start",
            "vite build",
            ("vite.config.ts", "nitro()"),
            ".output/server/index.mjs",
            false,
        ),
        ("@angular/cli", "ng build", ("angular.json", &ssr), "dist/shop/server/server.mjs", false),
    ] {
        let text = app(dependency, build, &[config]).read("Dockerfile");
        has_lines(
            &text,
            &["FROM ${NODE_IMAGE} AS production", "RUN unbake build -- npm run build"],
        );
        assert!(text.trim_end().ends_with(&format!("\"{script}\"]")), "{text}");
        assert_eq!(text.contains("npm prune --omit=dev"), needs_packages, "{text}");
        assert_eq!(text.contains("/app/node_modules /app/node_modules"), needs_packages, "{text}");
    }
}

#[test]
fn an_app_that_starts_a_server_of_its_own_keeps_it() {
    let package = r#"{ "devDependencies": { "@react-router/dev": "8" },
        "scripts": { "build": "react-router build", "start": "cross-env A=b node ./server/main.js" } }"#;
    let text = init(&[("package.json", package), ("server/main.js", "")]).read("Dockerfile");
    has_lines(&text, &["COPY --from=build /app/server /app/server"]);
    assert!(text.trim_end().ends_with(r#""node", "server/main.js"]"#), "{text}");
    assert!(text.contains(r#"# Your start script also has "A=…"."#), "{text}");
}

#[test]
fn a_preload_of_the_start_script_is_kept_with_its_packages() {
    let package = r#"{ "devDependencies": { "nuxt": "4" },
        "scripts": { "build": "nuxt build", "start": "node --import ./tracing.js .output/server/index.mjs" } }"#;
    let text = init(&[("package.json", package), ("tracing.js", "")]).read("Dockerfile");
    has_lines(
        &text,
        &[
            "COPY --from=build /app/node_modules /app/node_modules",
            "COPY --from=build /app/tracing.js /app/tracing.js",
            r#"CMD ["node", "--import", "./tracing.js", ".output/server/index.mjs"]"#,
        ],
    );
}

#[test]
fn a_static_site_gets_node_only_if_its_pages_may_read_a_variable() {
    let kit = ("svelte.config.js", "'@sveltejs/adapter-static'");
    let read =
        ("src/a.svelte", "import { PUBLIC_A as a, B } from '$env/static/public'; env.PUBLIC_C");
    for (dependency, build, files, output, base) in [
        ("@sveltejs/kit", "vite build", &[kit][..], "build", "scratch"),
        ("@sveltejs/kit", "vite build", &[kit, read], "build", "${NODE_IMAGE}"),
        (
            "astro",
            "astro build",
            &[("src/a.astro", "import.meta.env.PUBLIC_A")],
            "dist",
            "${NODE_IMAGE}",
        ),
        (
            "nuxt",
            "nuxt generate",
            &[("app.vue", "useRuntimeConfig()")],
            ".output/public",
            "${NODE_IMAGE}",
        ),
        (
            "@react-router/dev",
            "react-router build",
            &[("react-router.config.ts", "ssr: false")],
            "build/client",
            "scratch",
        ),
        ("@rsbuild/core", "rsbuild build", &[read], "dist", "scratch"),
        ("@rspack/cli", "rspack build", &[], "dist", "scratch"),
        ("@docusaurus/core", "docusaurus build", &[], "build", "scratch"),
        ("@angular/cli", "ng build", &[("angular.json", ANGULAR)], "dist/shop/browser", "scratch"),
    ] {
        let lines = [
            format!("FROM {base} AS production"),
            format!("COPY --from=build /app/{output} /site"),
        ];
        let text = app(dependency, build, files).read("Dockerfile");
        has_lines(&text, &[&lines[0], &lines[1], "RUN unbake build -- npm run build"]);
    }
    assert_eq!(names(&app("@sveltejs/kit", "vite build", &[kit, read])), "B PUBLIC_A PUBLIC_C");
}

#[test]
fn the_last_build_tells_whether_pages_are_rendered() {
    let files = [
        ("src/a.astro", "import.meta.env.PUBLIC_A"),
        ("dist/.unbake/manifest.json", r#"{"format":1}"#),
    ];
    has_lines(
        &app("astro", "astro build", &files).read("Dockerfile"),
        &["FROM scratch AS production"],
    );
}

#[test]
fn a_config_in_a_legacy_code_page_is_read() {
    let folder = Folder::with(&[NEXT]);
    folder.write("next.config.js", b"// caf\xe9\nmodule.exports = { output: 'export' }");
    assert!(folder.run(&["init"], &[]).exits(0).stdout.contains("built into out/"));
}

#[test]
fn old_releases_get_what_they_need() {
    let has_flag =
        |it| app(it, "react-scripts build", &[]).read("Dockerfile").contains("openssl-legacy");
    assert!(has_flag("react-scripts 4.0.3") && !has_flag("react-scripts ^5"));
    let old = app("@angular/cli ^17.1", "ng build", &[("angular.json", ANGULAR)]);
    has_lines(&old.read("Dockerfile"), &["RUN npm run build"]);
}

#[test]
fn an_envsubst_template_is_named_in_the_config() {
    let template = "window.env = { url: '${API_URL}' };";
    let files = [
        ("angular.json", ANGULAR),
        ("src/assets/env.template.js", template),
        ("src/assets/card.template.html", "${title}"),
    ];
    let folder = app("@angular/cli", "ng build", &files);
    assert_eq!(names(&folder), "API_URL");
    folder.write("dist/shop/browser/index.html", "");
    folder.write("dist/shop/browser/assets/env.template.js", template);
    folder.run(&["apply", "--out", "site"], &[("API_URL", "/api")]).exits(0);
    assert_eq!(folder.read("site/assets/env.js"), "window.env = { url: '/api' };");
}

#[test]
fn an_app_in_a_workspace_is_built_from_its_root() {
    let folder = Folder::with(&[
        ("package.json", r#"{ "workspaces": ["apps/*"] }"#),
        ("package-lock.json", ""),
        (".gitignore", "/.env*\n!.env.example\n"),
        ("apps/web/package.json", NEXT.1),
    ]);
    Ran::of(folder.command(&["init"], &[]).current_dir(folder.path("apps/web"))).exits(0);
    let read = |name: &str| folder.read(&format!("apps/web/{name}"));
    has_lines(&read("compose.yaml"), &["context: ../..", r#"dockerfile: "apps/web/Dockerfile""#]);
    has_lines(
        &read("Dockerfile"),
        &[
            "RUN npm ci",
            "COPY --from=build /app/apps/web/.next/standalone /app",
            "WORKDIR /app/apps/web",
        ],
    );
    has_lines(
        &read("Dockerfile.dockerignore"),
        &["apps/web/.next", "**/.env*", "!**/.env.example"],
    );
}

#[test]
fn never_overwrites() {
    let folder = init(&[VITE, ("unbake.toml", "mine"), ("docker-compose.yml", "mine")]);
    assert_eq!(folder.read("unbake.toml"), "mine");
    assert!(!folder.path("compose.yaml").exists(), "it would hide the project's own");

    let edited = folder.read("Dockerfile") + "# edited";
    folder.write("Dockerfile", &edited);
    let again = folder.run(&["init"], &[]).exits(0);
    assert!(!again.stdout.contains("wrote"), "{}", again.stdout);
    assert_eq!(folder.read("Dockerfile"), edited);
}

#[cfg(unix)]
#[test]
fn leaves_a_dangling_link_alone() {
    let folder = Folder::with(&[VITE]);
    std::os::unix::fs::symlink("elsewhere", folder.path("unbake.toml")).unwrap();
    folder.run(&["init"], &[]).exits(0);
    assert!(folder.path("unbake.toml").is_symlink() && !folder.path("elsewhere").exists());
}

#[test]
fn adds_nothing_that_would_break_another_dockerfile() {
    let folder = init(&[VITE, ("Dockerfile", "COPY dist /usr/share/nginx/html")]);
    assert_eq!(fs::read_dir(folder.root()).unwrap().count(), 3);
    let printed = folder.run(&["init", "--print", "Dockerfile"], &[]).exits(0).stdout;
    assert_eq!(printed, init(&[VITE]).read("Dockerfile"));
}

#[test]
fn refuses_with_a_next_step_and_writes_nothing() {
    let package = |text| ("package.json", text);
    let parcel = r#"{ "devDependencies": { "esbuild": "1", "parcel": "2" } }"#;
    for (file, dir, cause) in [
        (("notes.txt", ""), None, "no package.json"),
        (package("{\n  \"a\": 1,\n}"), None, "package.json:3:1"),
        (package("{}"), None, "no framework"),
        (package(parcel), None, "Parcel"),
        (package(r#"{ "devDependencies": { "esbuild": "1" } }"#), None, "no `build` script"),
        (VITE, Some("../up"), "`../up`"),
        (VITE, Some("dist\nRUN more"), "cannot write a Dockerfile"),
        (VITE, Some("$(id)"), "cannot write a Dockerfile"),
    ] {
        let folder = Folder::with(&[file]);
        let args: Vec<_> =
            ["init"].into_iter().chain(dir.into_iter().flat_map(|dir| ["--dir", dir])).collect();
        folder.run(&args, &[]).exits(1).says(cause).says("hint:");
        assert_eq!(fs::read_dir(folder.root()).unwrap().count(), 1);
    }
}

#[test]
fn finds_a_framework_that_the_workspace_installs_or_another_script_runs() {
    for (root, scripts, output) in [
        (r#""devDependencies": { "vite": "7" }"#, r#""build": "node build.js""#, "dist"),
        (r#""private": true"#, r#""build": "npm run a", "a": "vite build --outDir www""#, "www"),
    ] {
        let folder = Folder::with(&[
            ("package.json", &format!(r#"{{ "workspaces": ["app"], {root} }}"#)),
            ("package-lock.json", "{}"),
            ("app/package.json", &format!(r#"{{ "scripts": {{ {scripts} }} }}"#)),
        ]);
        let mut command = folder.command(&["init"], &[]);
        Ran::of(command.current_dir(folder.path("app"))).exits(0);
        assert!(folder.read("app/Dockerfile").contains(&format!("app/{output}")));
    }
}
