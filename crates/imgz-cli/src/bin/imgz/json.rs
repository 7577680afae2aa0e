//! JSON lines.

use std::ffi::OsStr;
use std::fmt::Write;

use imgz::Report;

/// A JSON string in printable ASCII. A byte that is not UTF-8 becomes the lone surrogate that
/// Python's `os.fsdecode` makes of it, so the name can be had back.
pub fn string(text: impl AsRef<OsStr>) -> String {
    let mut json = String::from('"');
    for chunk in text.as_ref().as_encoded_bytes().utf8_chunks() {
        for unit in chunk
            .valid()
            .encode_utf16()
            .chain(chunk.invalid().iter().map(|&byte| 0xdc00 + u16::from(byte)))
        {
            let _ = match unit {
                0x22 | 0x5c => write!(json, "\\{}", char::from(unit as u8)),
                0x20..0x7f => write!(json, "{}", char::from(unit as u8)),
                _ => write!(json, "\\u{unit:04x}"),
            };
        }
    }
    json + "\""
}

/// An object with these members, whose values are already JSON, and then the report's.
pub fn line(members: &[(&str, String)], report: Option<&Report>) -> String {
    let members: Vec<_> =
        members.iter().map(|(name, value)| format!("\"{name}\":{value}")).collect();
    let rest = report.map_or("}".into(), |report| report.to_json().replacen('{', ",", 1));
    format!("{{{}{rest}\n", members.join(","))
}
