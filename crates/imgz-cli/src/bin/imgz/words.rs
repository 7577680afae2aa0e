//! Reports and errors in the command's words.

use std::path::Path;

use imgz::Report;
use imgz_disk::{Error, ErrorKind, is_stdio, printable};

pub fn name(path: &Path) -> String {
    if is_stdio(path) { "standard input".into() } else { printable(path) }
}

pub fn percent(archive_bytes: u64, file_bytes: u64) -> String {
    if file_bytes == 0 {
        "-".into()
    } else {
        format!("{:.1}%", 100.0 * archive_bytes as f64 / file_bytes as f64)
    }
}

/// The shapes and codecs, or why there are none.
pub fn coding(report: &Report) -> String {
    let mut codecs: Vec<_> = report.methods().map(|(method, _)| method).collect();
    if codecs.is_empty() {
        codecs.extend(report.codecs().map(|(name, _)| name));
    }
    let coding = match (report.shapes(), report.reason()) {
        ([], Some(reason)) => format!("general coder: {reason}"),
        ([], None) if codecs.is_empty() => "general coder".into(),
        ([], None) => codecs.join("+"),
        ([shape], _) => format!("{shape} {}", codecs.join("+")),
        ([shape, more @ ..], _) => format!("{shape} and {} more, {}", more.len(), codecs.join("+")),
    };
    coding + &report.bound().map(|bound| format!(", {bound}")).unwrap_or_default()
}

/// Why compressing saved less than a tenth, if it did.
pub fn why_little_saved(report: &Report) -> Option<String> {
    if report.file_bytes() == 0
        || report.archive_bytes() < report.file_bytes() - report.file_bytes() / 10
    {
        return None;
    }
    /// Below this size, an archive's own headers weigh more than a tenth.
    const TINY_BYTES: u64 = 300;
    Some(match (report.reason(), report.passed_over()) {
        (Some(reason), _) => format!("{reason}, and the general coder finds little to shrink"),
        (None, Some(reason)) => format!("a part of it went to the general coder, as {reason}"),
        (None, None) if report.file_bytes() < TINY_BYTES => "it is very small".into(),
        (None, None) => "its samples are noisy, or were tightly compressed already".into(),
    })
}

/// The cause, and the flag that helps if there is one.
pub fn cause(error: &Error, is_batch: bool, is_compare: bool) -> String {
    let message = error.to_string();
    let hint = match error.kind() {
        ErrorKind::Exists if is_batch => "; use --resume to skip what is done, or -f to overwrite",
        ErrorKind::Exists => "; use -f to overwrite it",
        ErrorKind::Differs if !is_compare => "; it was left as it is, and -f replaces it",
        ErrorKind::Unsafe => "; -f goes ahead all the same",
        ErrorKind::Codec(imgz::ErrorKind::Limit) if message.contains("limit of") => {
            "; see --max-memory and --max-output"
        }
        _ => "",
    };
    message + hint
}
