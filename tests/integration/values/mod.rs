mod captured;
mod check;
mod config;
mod envsubst;
mod limits;
mod named_files;
mod nginx;
mod render;
mod run;
mod sources;
mod validation;

use serde_json::Value;

use crate::support::{Folder, Ran};

/// What `check --format json` found.
struct Checked {
    json: Value,
    ran: Ran,
}

fn check(folder: &Folder, args: &[&str], env: &[(&str, &str)]) -> Checked {
    let ran = folder.run(&[&["check", "--format", "json"], args].concat(), env);
    let json = serde_json::from_str(&ran.stdout).unwrap_or_else(|_| panic!("{ran:?}"));
    Checked { json, ran }
}

impl Checked {
    #[track_caller]
    fn variable(&self, name: &str) -> &Value {
        let mut variables = self.json["variables"].as_array().unwrap().iter();
        variables
            .find(|variable| variable["name"] == name)
            .unwrap_or_else(|| panic!("{:?}", self.ran))
    }

    #[track_caller]
    fn value(&self, name: &str) -> Option<&str> {
        self.variable(name)["value"].as_str()
    }

    /// Each problem as `severity file:line message`.
    fn problems(&self) -> Vec<String> {
        let problems = self.json["problems"].as_array().unwrap().iter();
        let line = |problem: &Value| {
            let text = |key: &str| problem[key].as_str().unwrap().to_owned();
            let place = problem["file"].as_str().map(|file| format!(" {file}:{}", problem["line"]));
            format!("{}{} {}", text("severity"), place.unwrap_or_default(), text("message"))
        };
        problems.map(line).collect()
    }

    #[track_caller]
    fn clean(self) -> Self {
        assert_eq!((self.ran.code, &*self.ran.stderr), (Some(0), ""));
        self
    }

    #[track_caller]
    fn hides(&self, text: &str) {
        let output = format!("{}{}", self.ran.stdout, self.ran.stderr);
        assert!(!output.contains(text), "{output}");
    }
}
