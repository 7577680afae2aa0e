//! What the `imgz` and `imgz-gif` commands share. This is not a stable API.

mod manuals;
mod signals;

pub use manuals::{Shell, completions, manual, shell};
pub use signals::clean_up_on_signals;

/// Reads a size such as `500KB` or `2MiB`. K, M, G and T are powers of 1000, which is on the safe side
/// of a limit that means 1024.
pub fn size(text: &str) -> Result<u64, String> {
    let size = parse_size::parse_size(text).ok().filter(|&size| size > 0);
    size.ok_or_else(|| "a size such as 500KB or 2MiB".into())
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn sizes_have_units() {
        assert_eq!(
            ["2MB", "2M", "1.5k", "1MiB", "77"].map(|text| size(text).unwrap()),
            [2_000_000, 2_000_000, 1500, 1 << 20, 77]
        );
        assert!(
            ["", "MB", "-1", "0", "2XB", "nan", "inf", "99999999P"]
                .iter()
                .all(|text| size(text).is_err())
        );
    }
}
