//! Config templates for other programs, such as nginx: envsubst and Jinja.

pub mod envsubst;
mod jinja;
mod output;
mod plan;
mod resolvers;
mod substitute;

use std::path::Path;

use regex::Regex;

use crate::{
    diagnostic::{Diagnostic, Report},
    files::{self, TextFile},
    fill::places::unescaped,
    values::Values,
};
pub use output::{Rendered, write};

/// The most that one template may yield, in bytes.
const OUTPUT_LIMIT: usize = 64 << 20;

const JINJA_SUFFIX: &str = ".j2";

#[derive(Debug)]
pub struct Options<'a> {
    /// A file or a folder. `None` is the folder of the nginx image.
    pub template: Option<&'a Path>,
    pub out: Option<&'a Path>,
    pub resolv_conf: Option<&'a Path>,
}

/// What a template can read.
struct Scope<'a> {
    values: &'a Values,
    resolvers: Vec<String>,
    /// The resolvers in one string, unless there are none.
    local_resolvers: Option<String>,
    /// The names that `$NAME` and `${NAME}` may stand for.
    filter: Option<Regex>,
}

impl Scope<'_> {
    const LOCAL_RESOLVERS: &'static str = "NGINX_LOCAL_RESOLVERS";

    fn get(&self, name: &str) -> Option<&str> {
        let supplied = self.local_resolvers.as_deref().filter(|_| name == Self::LOCAL_RESOLVERS);
        self.values.get(name).or(supplied)
    }

    /// The next step for a template that needs `name`, which is not set.
    fn hint_for_unset(&self, name: &str) -> String {
        if name == Self::LOCAL_RESOLVERS {
            return "resolv.conf names no server: set the variable yourself".into();
        }
        let set = self.values.iter().map(|(name, _)| name);
        match crate::diagnostic::nearest(
            name,
            set.filter(|set| set.len().abs_diff(name.len()) <= 2),
        ) {
            Some(near) => format!("`{near}` is set: is one of the two misspelt?"),
            None => "set it in the environment, or in a file named with `--env-file`".into(),
        }
    }
}

/// Fills every template in memory. The result is usable only if `report` holds no error afterwards.
pub fn render(options: &Options, values: &Values, report: &mut Report) -> Vec<Rendered> {
    let resolvers = report.keep(resolvers::read(options.resolv_conf)).unwrap_or_default();
    let scope = Scope {
        values,
        local_resolvers: (!resolvers.is_empty()).then(|| resolvers.join(" ")),
        resolvers,
        filter: report.keep(filter(values)).flatten(),
    };
    let jobs = plan::jobs(options, values, report);
    jobs.into_iter().filter_map(|job| render_one(job, &scope, report)).collect()
}

fn render_one(job: plan::Job, scope: &Scope, report: &mut Report) -> Option<Rendered> {
    let plan::Job { template, target } = job;
    let bytes = report.keep(files::read_limited(&template))?;
    let name = template.file_name().unwrap_or_default().to_string_lossy().into_owned();
    let jinja_stem = without_suffix(&name, JINJA_SUFFIX);
    let output = match target.as_deref().filter(|it| it.extension().is_some()) {
        Some(target) => target.display().to_string(),
        None => jinja_stem.map_or_else(|| files::template_output(&name), String::from),
    };
    // As with envsubst, bytes of another encoding pass through.
    let is_latin1 = jinja_stem.is_none() && files::is_legacy_text(&bytes);
    let text = match is_latin1 {
        true => bytes.into_iter().map(char::from).collect(),
        // Line ends stay as they are, but nginx would take a byte-order mark for a directive.
        false => report.keep(files::decode(&bytes, &template))?,
    };
    let file = TextFile { text, path: template };
    let text = match jinja_stem {
        Some(_) => {
            let text = report.keep(jinja::render(&file, scope))?;
            if !unescaped::parses(&output, &text) {
                let message =
                    format!("`{}` produces a `{output}` that does not parse", file.path.display());
                let hint =
                    "values go in as they are: write `{{ env.NAME | tojson }}`, without quotes";
                report.push(Diagnostic::warning(message).hint(hint));
            }
            text.into_bytes()
        }
        None => substitute::render(&file, is_latin1, &output, scope, report),
    };
    Some(Rendered { text, target })
}

/// `name` without `suffix` in any case, if something stands before it.
fn without_suffix<'a>(name: &'a str, suffix: &str) -> Option<&'a str> {
    let (stem, end) = name.split_at_checked(name.len().checked_sub(suffix.len())?)?;
    (!stem.is_empty() && end.eq_ignore_ascii_case(suffix)).then_some(stem)
}

/// A setting of the nginx image. As in its script, an empty one is not set.
fn setting<'a>(values: &'a Values, name: &str) -> Option<&'a str> {
    values.get(name).filter(|value| !value.is_empty())
}

fn filter(values: &Values) -> Result<Option<Regex>, Diagnostic> {
    const NAME: &str = "NGINX_ENVSUBST_FILTER";
    setting(values, NAME).map(Regex::new).transpose().map_err(|_| {
        let error = Diagnostic::error(format!("`{NAME}` is not a regular expression"));
        values
            .mark(NAME, error, "")
            .hint("write one that finds the names to fill, as in `^(APP|API)_`")
    })
}

fn too_large(template: &Path) -> Diagnostic {
    Diagnostic::error(format!("`{}` produces more than the limit of 64 MiB", template.display()))
        .hint("check its loops, and the size of the values that it repeats")
}
