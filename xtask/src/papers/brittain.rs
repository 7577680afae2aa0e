//! Brittain and El-Sakka, table 5.

use std::path::Path;

use super::{Picture, Result, print_head, print_row};

/// The paper's name for an image, ours, and its bits per pixel.
const TABLE: [(&str, &str, f64); 5] = [
    ("Bridge", "5.2.10", 5.35),
    ("Camera", "camera", 4.38),
    ("Couple", "couple", 4.69),
    ("Crowd", "crowd", 4.05),
    ("Man", "man", 4.58),
];

const METHODS: [Option<&str>; 5] = [
    Some("gs2dlz:search=full"),
    Some("gs2dlz"),
    Some("gs2dlz:preset=auto"),
    Some("gs2dlz:search-width=1,search-height=1"),
    None,
];

pub(super) fn print(corpus: &Path) -> Result<()> {
    print_head(
        "Brittain, table 5: bits per pixel.",
        "image | paper | full search | fast search | automatic preset | no matches | default codec",
    );
    for (name, file, published) in TABLE {
        let picture = Picture::open(corpus, &format!("classic/{file}"))?;
        let mut cells = vec![format!("{published:.2}")];
        for method in METHODS {
            cells.push(format!("{:.3}", 8.0 / picture.ratio(method)?));
        }
        print_row(name, cells);
    }
    Ok(())
}
