//! Which templates there are, and where each result goes.

use std::{
    collections::HashMap,
    path::{Path, PathBuf},
};

use super::{JINJA_SUFFIX, Options, setting, without_suffix};
use crate::{
    diagnostic::{Diagnostic, IoContext, Report},
    values::Values,
};

pub struct Job {
    pub template: PathBuf,
    /// `None` for stdout.
    pub target: Option<PathBuf>,
}

pub fn jobs(options: &Options, values: &Values, report: &mut Report) -> Vec<Job> {
    let nginx = |name: &str| setting(values, &format!("NGINX_ENVSUBST_{name}"));
    let suffix = nginx("TEMPLATE_SUFFIX").unwrap_or(".template");
    let stream_suffix = nginx("STREAM_TEMPLATE_SUFFIX").unwrap_or(".stream-template");
    let template = options
        .template
        .unwrap_or(nginx("TEMPLATE_DIR").unwrap_or("/etc/nginx/templates").as_ref());
    // The nginx image has no such folder until someone adds one, and starts all the same.
    if options.template.is_none() && template.try_exists().is_ok_and(|exists| !exists) {
        if nginx("TEMPLATE_DIR").is_some() {
            let message =
                format!("there is no folder `{}`, so nothing is filled", template.display());
            report.push(Diagnostic::warning(message).hint("check NGINX_ENVSUBST_TEMPLATE_DIR"));
        }
        return Vec::new();
    }
    let Some(metadata) = report.keep(template.metadata().or_cannot("read", template)) else {
        return Vec::new();
    };
    let is_file = |out: &&Path| *out != Path::new("-");

    let mut jobs = Vec::new();
    if metadata.is_dir() {
        let usual = options.template.is_none().then_some("/etc/nginx/conf.d");
        let out = options.out.or(nginx("OUTPUT_DIR").or(usual).map(Path::new)).filter(is_file);
        let stream_out = out.map(|out| {
            nginx("STREAM_OUTPUT_DIR")
                .map_or_else(|| out.with_file_name("stream-conf.d"), PathBuf::from)
        });
        let kinds = [(stream_suffix, stream_out.as_deref()), (suffix, out), (JINJA_SUFFIX, out)];
        for path in files_in(template, report) {
            let name = path.strip_prefix(template).unwrap_or(&path);
            let found = kinds.iter().find_map(|(suffix, out)| Some((without(name, suffix)?, out)));
            if let Some((name, out)) = found {
                jobs.push(Job { target: out.map(|out| out.join(name)), template: path });
            }
        }
        if jobs.is_empty() {
            let message = format!("there is no template in `{}`", template.display());
            report.push(
                Diagnostic::warning(message)
                    .hint(format!("a template's name ends in `{suffix}` or `{JINJA_SUFFIX}`")),
            );
        }
    } else {
        let target = options.out.filter(is_file).map(|out| {
            let is_folder =
                out.is_dir() || out.to_string_lossy().ends_with(std::path::is_separator);
            let name = Path::new(template.file_name().unwrap_or_default());
            let bare = [stream_suffix, suffix, JINJA_SUFFIX]
                .iter()
                .find_map(|suffix| without(name, suffix));
            if is_folder { out.join(bare.as_deref().unwrap_or(name)) } else { out.to_owned() }
        });
        jobs.push(Job { template: template.to_owned(), target });
    }
    refuse_collisions(&jobs, report);
    jobs
}

fn without(name: &Path, suffix: &str) -> Option<PathBuf> {
    Some(name.with_file_name(without_suffix(&name.file_name()?.to_string_lossy(), suffix)?))
}

fn files_in(dir: &Path, report: &mut Report) -> Vec<PathBuf> {
    let walk = walkdir::WalkDir::new(dir).min_depth(1).follow_links(true).sort_by_file_name();
    let entries = walk.into_iter().filter_entry(|entry| {
        let name = entry.file_name().to_string_lossy();
        // A Kubernetes volume holds each file three times, twice under a folder such as `..data`.
        let is_copy = name.starts_with("..");
        let is_partial = name.starts_with('_') && without_suffix(&name, JINJA_SUFFIX).is_some();
        !is_copy && !is_partial
    });
    let entries = entries.filter_map(|entry| {
        report.keep(entry.map_err(|error| {
            let path = error.path().unwrap_or(dir).to_owned();
            Diagnostic::io("read", &path, &error.into())
        }))
    });
    entries.filter(|entry| entry.file_type().is_file()).map(walkdir::DirEntry::into_path).collect()
}

fn refuse_collisions(jobs: &[Job], report: &mut Report) {
    let mut writers = HashMap::new();
    for Job { template, target } in jobs {
        let Some(target) = target else { continue };
        let (from, to) = (template.display(), target.display());
        if let Some(other) = writers.insert(target, template) {
            let message = format!("`{}` and `{from}` both produce `{to}`", other.display());
            report.push(Diagnostic::error(message).hint("rename or remove one of them"));
        }
        if target
            .canonicalize()
            .is_ok_and(|real| template.canonicalize().is_ok_and(|own| own == real))
        {
            report.push(
                Diagnostic::error(format!("the result would replace its template `{from}`")).hint(
                    "the next start needs the template: name it `….template`, or change `--out`",
                ),
            );
        }
    }
}
