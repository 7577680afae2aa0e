//! Daaboul, tables 3 to 7. The paper's exact images are not known, so only its means are shown.

use std::path::Path;

use super::{Picture, Result, print_head, print_row};

const IMAGES: [&str; 7] = ["4.1.01", "4.1.02", "4.1.03", "4.1.04", "4.1.05", "4.1.06", "5.1.10"];

/// A column of the paper: its name there, our parameters, and its gains on the paper's images
/// other than X-Ray, which we lack, in tenths of a percent.
type Column = (&'static str, &'static str, [u16; 7]);

const TABLES: [(&str, &[Column]); 5] = [
    (
        "3: no prediction, and Harrison's and Todd's predictors",
        &[
            ("trivial", "predictor=none", [210, 217, 363, 218, 267, 106, 91]),
            ("right diagonal", "predictor=3", [316, 410, 456, 338, 361, 228, 151]),
            ("slope", "predictor=slope", [296, 326, 422, 355, 343, 225, 170]),
            ("plane 2", "predictor=plane2", [360, 391, 491, 407, 416, 279, 220]),
            ("plane 3", "predictor=plane3", [382, 392, 499, 427, 451, 304, 253]),
        ],
    ),
    (
        "4: JPEG's predictors, in the paper's numbering",
        &[
            ("J1", "predictor=2", [354, 448, 476, 372, 431, 254, 194]),
            ("J2", "predictor=1", [359, 461, 513, 419, 413, 298, 223]),
            ("J3", "predictor=3", [317, 413, 457, 336, 357, 240, 175]),
            ("J4", "predictor=4", [345, 395, 468, 414, 435, 268, 218]),
            ("J5", "predictor=6", [372, 401, 504, 434, 442, 304, 247]),
            ("J6", "predictor=5", [368, 393, 482, 415, 453, 285, 235]),
            ("J7", "predictor=7", [387, 425, 512, 421, 442, 309, 254]),
        ],
    ),
    (
        "5: the paper's own predictors",
        &[
            ("Pr1", "predictor=pr1", [354, 396, 504, 407, 403, 297, 228]),
            ("Pr2", "predictor=pr2", [383, 413, 516, 429, 437, 316, 256]),
            ("Pr3", "predictor=pr3", [375, 478, 507, 412, 435, 286, 229]),
            ("Pr4", "predictor=pr4", [367, 397, 504, 396, 414, 291, 232]),
            ("Pr5", "predictor=pr5", [371, 401, 512, 416, 420, 307, 244]),
            ("Pr6", "predictor=pr6", [363, 470, 504, 400, 420, 274, 216]),
            ("Pr7", "predictor=pr7", [378, 399, 507, 397, 424, 286, 229]),
            ("Pr8", "predictor=pr8", [370, 394, 501, 386, 409, 274, 211]),
        ],
    ),
    (
        "6: the best of eight for each line segment",
        &[
            ("V-L1", "line=2", [278, 393, 411, 317, 334, 224, 157]),
            ("V-L2", "line=4", [295, 405, 426, 337, 372, 225, 159]),
            ("V-L3", "line=8", [335, 433, 463, 383, 419, 257, 193]),
            ("V-L4", "line=16", [361, 457, 492, 412, 445, 286, 221]),
            ("V-L5", "line=32", [373, 476, 513, 430, 458, 304, 239]),
            ("V-L6", "line=64", [378, 483, 522, 439, 460, 312, 250]),
            ("V-L7", "line=128", [379, 483, 524, 439, 458, 312, 255]),
            ("V-L8", "line=256", [381, 480, 526, 441, 457, 311, 257]),
        ],
    ),
    (
        "7: the best of eight for each block",
        &[
            ("V-B1", "block=2", [184, 270, 309, 201, 279, 110, 39]),
            ("V-B2", "block=4", [302, 399, 438, 342, 391, 225, 154]),
            ("V-B3", "block=8", [361, 460, 511, 421, 449, 292, 221]),
            ("V-B4", "block=16", [378, 478, 530, 447, 464, 311, 247]),
            ("V-B5", "block=32", [380, 479, 532, 452, 462, 313, 253]),
            ("V-B6", "block=64", [385, 478, 524, 441, 463, 310, 255]),
            ("V-B7", "block=128", [386, 478, 509, 428, 459, 312, 258]),
            ("V-B8", "block=256,rows=128", [387, 478, 516, 434, 460, 316, 258]),
        ],
    ),
];

pub(super) fn print(corpus: &Path) -> Result<()> {
    let green = |name| Picture::open(corpus, &format!("classic/{name}"))?.grey(|pixel| pixel[1]);
    let pictures = IMAGES.into_iter().map(green).collect::<Result<Vec<_>>>()?;
    let print_gains = |name: &str, method: Option<&str>, published: String| -> Result<()> {
        let gain = |picture: &Picture| Ok(100.0 - 100.0 / picture.ratio(method)?);
        let mut gains = pictures.iter().map(gain).collect::<Result<Vec<f64>>>()?;
        gains.push(gains.iter().sum::<f64>() / IMAGES.len() as f64);
        print_row(name, gains.iter().map(|gain| format!("{gain:.1}")).chain([published]));
        Ok(())
    };
    for (title, columns) in TABLES {
        let head = format!("gain, % | {} | mean | paper's mean", IMAGES.join(" | "));
        print_head(&format!("Daaboul, table {title}."), &head);
        for (name, parameters, published) in columns {
            let mean = f64::from(published.iter().sum::<u16>()) / 10.0 / published.len() as f64;
            print_gains(name, Some(&format!("daaboul:{parameters}")), format!("{mean:.1}"))?;
        }
    }
    print_gains("default codec", None, String::new())
}
