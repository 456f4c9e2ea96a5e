//! What `image` is doing, on stderr: a line for each step, and on a terminal a bar meanwhile.

use std::io::{self, Write};

use indicatif::{DecimalBytes, ProgressBar, ProgressFinish, ProgressStyle};

pub fn bar(activity: &str, name: &str, bytes: u64) -> ProgressBar {
    let style = ProgressStyle::with_template("  {msg} {wide_bar} {percent}%");
    ProgressBar::new(bytes)
        .with_style(style.unwrap_or_else(|_| ProgressStyle::default_bar()))
        .with_message(format!("{activity} {name}"))
        .with_finish(ProgressFinish::AndClear)
}

pub fn done(outcome: &str, name: &str, bytes: u64) {
    say(&format!("  {outcome:<10} {:>10}  {name}", DecimalBytes(bytes).to_string()));
}

pub fn say(line: &str) {
    // A closed stderr is no reason to stop.
    let _ = writeln!(io::stderr(), "{line}");
}
