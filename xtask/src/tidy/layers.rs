//! A crate is built only from crates in lower layers.

use super::Package;

/// Lowest first, and without the `imgz-` that starts each name.
const LAYERS: [&[&str]; 13] = [
    &["bits", "bwt", "jobs", "raster", "simd", "tar"],
    &["array", "container", "entropy", "lzw", "planes", "predict", "recast", "residual"],
    &["bounded", "gif", "jpeg", "lz2d", "lz77", "recode", "transcode"],
    &["classic", "lanes", "layout", "screen"],
    &["best", "meaning"],
    &["dicom", "formats", "select"],
    &["engine"],
    &["archive"],
    &["picture"],
    &["export"],
    &["imgz"],
    &["disk", "hdf5"],
    &["c", "cli", "image", "py"],
];

/// The front ends, which get no more than anyone else's program: stable crates only.
const TOP: usize = LAYERS.len() - 1;

fn layer(name: &str) -> Option<usize> {
    LAYERS.iter().position(|layer| layer.contains(&name.strip_prefix("imgz-").unwrap_or(name)))
}

pub fn faults(packages: &[Package]) -> Vec<String> {
    let mut faults = Vec::new();
    for Package { name, dependencies, .. } in packages {
        let Some(own) = layer(name) else {
            faults.push(format!("{name} has no layer: give it one in {}", file!()));
            continue;
        };
        for used in packages.iter().filter(|used| dependencies.contains(&used.name)) {
            let other = &used.name;
            if let Some(theirs) = layer(other).filter(|&theirs| theirs >= own) {
                faults.push(format!("{name} (layer {own}) depends on {other} (layer {theirs})"));
            } else if own == TOP && !used.is_stable {
                faults.push(format!("{name} is a front end, and depends on the internal {other}"));
            }
        }
    }
    faults
}

#[cfg(test)]
mod tests {
    use super::*;

    fn check(user: &str, used: &str) -> String {
        let user =
            Package { name: user.into(), dependencies: vec![used.into()], ..Package::default() };
        faults(&[user, Package { name: used.into(), ..Package::default() }]).join("\n")
    }

    #[test]
    fn only_lower_layers_may_be_used() {
        assert_eq!(check("imgz-best", "imgz-screen"), "");
        assert_eq!(
            check("imgz-screen", "imgz-best"),
            "imgz-screen (layer 3) depends on imgz-best (layer 4)"
        );
        assert!(check("imgz-lanes", "imgz-screen").contains("depends on"));
        assert!(check("imgz-cli", "imgz-engine").contains("internal"));
        assert!(check("imgz-new", "imgz-bits").contains("has no layer"));
    }
}
