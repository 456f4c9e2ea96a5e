//! What an app's `start` script adds to its framework's usual command: a server of the app's own,
//! as with Express, or Node's options, as in `node --import ./tracing.js build`.

use std::path::{Component, Path};

use crate::files;

/// These options name a module that Node loads first.
const PRELOADS: [&str; 5] = ["-r", "--require", "--import", "--loader", "--experimental-loader"];
/// Options that begin so are for development, or name a file that is never deployed.
const NOT_DEPLOYED: [&str; 3] = ["--env-file", "--inspect", "--watch"];
/// An image has its own values for these variables.
const SET_BY_IMAGE: [&str; 4] = ["NODE_ENV", "PORT", "HOST", "HOSTNAME"];

#[derive(Debug, Default)]
pub struct StartScript {
    /// Node's options, from the command and from `NODE_OPTIONS`.
    options: Vec<String>,
    /// The app's own server and its arguments. Empty if the script starts the build.
    own_server: Vec<String>,
    /// What to deploy from the project's folder: each file that is named, or its top folder.
    pub parts: Vec<String>,
    /// The packages that are preloaded, as paths such as `node_modules/dotenv/config/`.
    pub packages: Vec<String>,
    /// What the script also does, and [`Self::command`] does not.
    pub left_out: Vec<String>,
}

/// Where a path from the script leads.
enum Place {
    Build,
    Packages,
    /// With the file's name, or its top folder's.
    Project(String),
    Nowhere,
}

impl StartScript {
    /// The script of `project`, whose framework writes its output to `build`.
    pub fn read(project: &Path, build: &Path) -> Self {
        let package = files::package_json(project);
        let text = package["scripts"]["start"].as_str().unwrap_or_default();
        Self::parse(text, &|path| place(project, build, path))
    }

    /// Whether the command loads code that the framework has not bundled.
    pub fn needs_packages(&self) -> bool {
        !self.parts.is_empty() || !self.packages.is_empty()
    }

    /// The command that starts the app. `usual` is the framework's.
    pub fn command(&self, usual: Vec<String>) -> Vec<String> {
        let server = match usual.split_first() {
            _ if !self.own_server.is_empty() => &self.own_server,
            Some((program, rest)) if program == "node" => rest,
            _ => return usual,
        };
        [&["node".into()], &self.options[..], server].concat()
    }

    /// For a deployment that can only run its framework's usual command.
    pub fn unused(self) -> Self {
        let kept = [self.options, self.own_server].concat().join(" ");
        let left_out = self.left_out.into_iter().chain([kept]).filter(|it| !it.is_empty());
        Self { left_out: left_out.collect(), ..Self::default() }
    }

    pub fn has_own_server(&self) -> bool {
        !self.own_server.is_empty()
    }

    fn parse(text: &str, place: &dyn Fn(&str) -> Place) -> Self {
        let mut script = Self::default();
        let words = shlex::split(&text.replace("&&", " && ").replace("; ", " ; "));
        let words = words.unwrap_or_default();
        let commands = words.split(|word| ["&&", "||", ";", "|", "&"].contains(&word.as_str()));
        let mut commands: Vec<_> = commands.filter(|it| !it.is_empty()).collect();
        let with_node = commands.iter().rposition(|it| it.iter().any(|word| word == "node"));
        let Some(at) = with_node.or(commands.len().checked_sub(1)) else { return script };
        let command = commands.remove(at);
        script.left_out.extend(commands.iter().map(|other| other.join(" ")));

        let node = command.iter().position(|word| word == "node");
        let (before, after) = command.split_at(node.unwrap_or(command.len()));
        for word in before.iter().filter(|word| !word.starts_with('-')) {
            match word.split_once('=') {
                Some(("NODE_OPTIONS", options)) => {
                    script.take_options(&shlex::split(options).unwrap_or_default(), place);
                }
                Some((name, _)) if !SET_BY_IMAGE.contains(&name) => {
                    script.left_out.push(format!("{name}=…"));
                }
                _ => {}
            }
        }
        let server = script.take_options(after.get(1..).unwrap_or_default(), place);
        let Some((file, arguments)) = server.split_first() else { return script };
        match place(file) {
            Place::Project(part) => {
                script.add_part(part);
                script.own_server.push(file.trim_start_matches("./").into());
                match arguments.iter().any(|word| needs_shell(word)) {
                    true => script.left_out.push(arguments.join(" ")),
                    false => script.own_server.extend_from_slice(arguments),
                }
            }
            Place::Build | Place::Packages => {}
            Place::Nowhere => script.left_out.push(server.join(" ")),
        }
        script
    }

    /// Takes Node's options from the start of `words`, and returns the rest.
    fn take_options<'a>(
        &mut self,
        mut words: &'a [String],
        place: &dyn Fn(&str) -> Place,
    ) -> &'a [String] {
        while let Some(first) = words.first().filter(|word| word.starts_with('-')) {
            // Node has too many options to list. A word that names no script is an option's value.
            let is_value = |next: &&String| {
                let takes_path = PRELOADS.contains(&first.as_str()) || first.contains("-file");
                let is_script = || is_script(next) || !matches!(place(next), Place::Nowhere);
                !first.contains('=') && !next.starts_with('-') && (takes_path || !is_script())
            };
            let next = words.get(1).filter(is_value);
            let option;
            (option, words) = words.split_at(1 + usize::from(next.is_some()));
            let (name, value) =
                first.split_once('=').unwrap_or((first, next.map_or("", String::as_str)));
            let is_kept = !NOT_DEPLOYED.iter().any(|it| name.starts_with(it))
                && !needs_shell(value)
                && (!PRELOADS.contains(&name) || self.add_preload(value, place));
            match is_kept {
                true => self.options.extend_from_slice(option),
                false => self.left_out.push(option.join(" ")),
            }
        }
        words
    }

    /// Returns whether `module` can be deployed.
    fn add_preload(&mut self, module: &str, place: &dyn Fn(&str) -> Place) -> bool {
        if !module.starts_with(['.', '/']) {
            self.packages.push(format!("node_modules/{module}/"));
            return true;
        }
        match place(module) {
            Place::Build => {}
            Place::Packages => self.packages.push(module.trim_start_matches("./").into()),
            Place::Project(part) => self.add_part(part),
            Place::Nowhere => return false,
        }
        true
    }

    fn add_part(&mut self, part: String) {
        if !self.parts.contains(&part) {
            self.parts.push(part);
        }
    }
}

fn place(project: &Path, build: &Path, path: &str) -> Place {
    let path = path.trim_start_matches("./");
    let Some(Component::Normal(top)) = Path::new(path).components().next() else {
        return Place::Nowhere;
    };
    if top == "node_modules" {
        return Place::Packages;
    }
    if build.starts_with(project.join(top)) {
        return Place::Build;
    }
    // Node completes a path in these ways.
    let completed = ["", ".js", "/index.js"].map(|ending| format!("{path}{ending}"));
    match completed.iter().find(|file| project.join(file).is_file()) {
        Some(file) => Place::Project(file.split('/').next().unwrap_or(file).into()),
        None => Place::Nowhere,
    }
}

fn is_script(word: &str) -> bool {
    [".js", ".mjs", ".cjs", ".ts", ".mts"].iter().any(|ending| word.ends_with(ending))
}

/// An image runs its command without a shell, so nothing would expand or redirect.
fn needs_shell(word: &str) -> bool {
    word.contains(['$', '`', '<', '>'])
}

#[cfg(test)]
mod tests {
    use std::fs;

    use super::*;

    #[test]
    fn keeps_what_can_be_deployed_and_names_the_rest() {
        let project = tempfile::tempdir().unwrap();
        let project = project.path();
        fs::create_dir(project.join("app")).unwrap();
        for file in ["server.js", "tracing.js", "app/index.js", "app/my hooks.mjs"] {
            fs::write(project.join(file), "").unwrap();
        }
        // The script | the command | what is deployed for it | what is left out
        let cases = "
            | node,build/index.js | |
            node build | node,build/index.js | |
            cross-env NODE_ENV=production node ./server.js | node,server.js | server.js |
            node server --cluster 2 | node,server,--cluster,2 | server.js |
            node --import ./tracing.js server.js | node,--import,./tracing.js,server.js | tracing.js,server.js |
            node --require=./tracing build | node,--require=./tracing,build/index.js | tracing.js |
            node --import './app/my hooks.mjs' app | node,--import,./app/my hooks.mjs,app | app |
            node -r dotenv/config build | node,-r,dotenv/config,build/index.js | node_modules/dotenv/config/ |
            node --import ./build/a.js build | node,--import,./build/a.js,build/index.js | |
            node -C edge --no-warnings server.js | node,-C,edge,--no-warnings,server.js | server.js |
            NODE_OPTIONS='--import ./tracing.js' serve build | node,--import,./tracing.js,build/index.js | tracing.js |
            node --env-file .env --inspect server.js | node,server.js | server.js | --env-file .env,--inspect
            node -r ../up.js -r ./gone.js build | node,build/index.js | | -r ../up.js,-r ./gone.js
            node migrate.js&&KEY=secret node server.js | node,server.js | server.js | node migrate.js,KEY=…
            node --stack-size=$S server.js -p $PORT | node,server.js | server.js | --stack-size=$S,-p $PORT
            node --no-warnings gone.js | node,--no-warnings,build/index.js | | gone.js
            node 'unclosed | node,build/index.js | |";
        for case in cases.lines().skip(1) {
            let columns: Vec<_> = case.split('|').map(str::trim).collect();
            let script =
                StartScript::parse(columns[0], &|it| place(project, &project.join("build"), it));
            let command = script.command(vec!["node".into(), "build/index.js".into()]);
            let found = [command, [script.parts, script.packages].concat(), script.left_out];
            assert_eq!(found.map(|words| words.join(",")), columns[1..], "{}", columns[0]);
        }
    }
}
