//! Nagumo, Lu and Watson, table 1.

use std::path::Path;

use super::{Picture, Result, print_head, print_row};

/// The paper's name for an image, ours, and its ratios with predictors 4 to 7.
const TABLE: [(&str, &str, [f64; 4]); 6] = [
    ("clock", "5.1.12", [1.97, 1.94, 1.99, 1.97]),
    ("moon", "5.1.09", [1.37, 1.42, 1.44, 1.43]),
    ("plane", "5.1.11", [2.07, 2.10, 2.12, 2.15]),
    ("town", "5.1.10", [1.29, 1.32, 1.30, 1.34]),
    ("aerial", "5.2.09", [1.49, 1.52, 1.49, 1.52]),
    ("couple", "5.2.08", [1.64, 1.66, 1.65, 1.65]),
];

pub(super) fn print(corpus: &Path) -> Result<()> {
    let title = "Nagumo, table 1: compression ratio, ours (the paper's).";
    print_head(title, "image | P4 | P5 | P6 | P7 | default codec");
    let mut close = 0;
    for (name, file, published) in TABLE {
        let picture = Picture::open(corpus, &format!("classic/{file}"))?;
        let mut cells = Vec::new();
        for (predictor, published) in (4..).zip(published) {
            let ours = picture.ratio(Some(&format!("nagumo:predictor={predictor}")))?;
            close += usize::from((ours - published).abs() <= 0.02);
            cells.push(format!("{ours:.3} ({published:.2})"));
        }
        cells.push(format!("{:.3}", picture.ratio(None)?));
        print_row(name, cells);
    }
    println!("\n{close} of {} cells are within 0.02.", 4 * TABLE.len());
    Ok(())
}
