//! Text from outside, made safe for a terminal.

use std::ffi::OsStr;
use std::fmt::Write;
use std::path::PathBuf;

/// A name or other text as one line that cannot disturb a terminal. Control characters, those that
/// reorder text, and bytes that are not UTF-8 become escapes such as `\n` and `\xff`.
pub fn printable(text: impl AsRef<OsStr>) -> String {
    let mut line = String::new();
    for chunk in text.as_ref().as_encoded_bytes().utf8_chunks() {
        for c in chunk.valid().chars() {
            let reorders = matches!(c, '\u{61c}' | '\u{200e}' | '\u{200f}' | '\u{2028}'..='\u{202e}' | '\u{2066}'..='\u{2069}');
            if c.is_control() || reorders {
                line.extend(c.escape_default());
            } else {
                line.push(c);
            }
        }
        for byte in chunk.invalid() {
            let _ = write!(line, "\\x{byte:02x}");
        }
    }
    line
}

/// A member's name as a path, to show it. It may lead anywhere, so nothing is to be written there.
pub fn member_path(member: &imgz::Member) -> PathBuf {
    crate::system::shown_name(member.name()).into()
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn only_dangerous_characters_change() {
        assert_eq!(printable("café \x1b[2J\n\u{202e}"), r"café \u{1b}[2J\n\u{202e}");
        #[cfg(unix)]
        assert_eq!(
            printable(<OsStr as std::os::unix::ffi::OsStrExt>::from_bytes(b"a\xff")),
            r"a\xff"
        );
    }
}
