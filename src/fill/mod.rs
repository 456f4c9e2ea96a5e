//! Build + Values -> Site. The same input gives the same bytes on every replica.

mod base;
pub mod derived;
mod draft;
mod earlier;
mod filler;
mod hide;
mod marks;
pub mod places;
mod problems;
mod public;
mod publish;
mod templates;
mod tokens;

pub use base::{base_path, check_fixed_base};
pub use earlier::EarlierVariables;
pub use hide::{HIDE_VARIABLE, hidden, hide_in};
pub use places::Template;
pub use tokens::{BASE_PLACEHOLDER, PLACEHOLDER_VARIABLE};

use crate::{artifact::Build, config::Config, diagnostic::Report, site::Site, values::Values};
use base::Base;
use draft::Draft;
use filler::Filler;
use templates::Templates;
use tokens::Tokens;

/// What the command line adds to the config.
#[derive(Clone, Debug, Default)]
pub struct Options {
    pub placeholders: Vec<String>,
    pub templates: Vec<String>,
    pub hide: Vec<String>,
    /// Leave the hidden files in the site, because it is written over the build.
    pub keeps_hidden: bool,
    pub base_path: Option<String>,
    /// The server's `--csp-nonce`, a token to leave as it is.
    pub nonce: Option<String>,
    pub earlier: EarlierVariables,
    /// Fill a captured build's marks and nothing else, for the base that it was built with.
    pub marks_only: bool,
}

/// The site is usable only if `report` holds no error afterwards.
pub fn fill_site(
    build: &Build,
    config: &Config,
    values: &Values,
    options: &Options,
    report: &mut Report,
) -> Site {
    let no_config = Config::default();
    let config = if options.marks_only { &no_config } else { config };
    build.warnings.iter().for_each(|warning| report.push(warning.clone()));

    let mut draft = Draft::new(build);
    let mut base = Base::choose(build, config, values, options, report);
    let home = report.keep(draft.open(base::HOME)).flatten().map(|home| home.in_utf8().bytes);
    let tokens = Tokens::new(build, config, values, options, &home.unwrap_or_default(), report);
    let marks = marks::values(build, values, &base);
    let marks_only = options.marks_only;
    let templates = Templates::find(&draft, config, values, options, report);
    Filler {
        tokens: &tokens,
        templates: &templates,
        marks: &marks,
        values,
        base: &base,
        marks_only,
    }
    .run(&mut draft, report);
    report.keep(options.earlier.write(&mut draft));
    publish::add(config, values, &mut draft, report);
    public::warn_of_services(config, values, &draft, report);
    if !marks_only {
        templates.warn_of_others(&draft, values, report);
    }
    report.keep(base.settle(&mut draft)).into_iter().flatten().for_each(|it| report.push(it));
    if !report.has_errors() {
        report.keep(derived::follow(&mut draft, &base));
    }
    problems::replaced_files(&draft, report);
    let prerendered = build.manifest.as_ref().and_then(|it| it.prerendered.as_ref());
    let mut site = Site {
        is_multi_page: prerendered.is_some_and(|it| it.is_multi_page),
        omits_trailing_slash: prerendered.is_some_and(|it| it.omits_trailing_slash),
        cross_origin: base.is_on_other_host(),
        mount: base.mount,
        outside_templates: templates.outside.keys().map(Into::into).collect(),
        ..draft.finish()
    };
    if !marks_only {
        let hidden = hidden(&options.hide, &build.dir, config, values, report);
        hide_in(hidden, options.keeps_hidden, &mut site);
    }
    site
}
