//! The values that options take.

use imgz::{ByteOrder, Method, Region, SampleType, Shape};

fn numbers(text: &str, separator: char) -> Vec<usize> {
    text.split(separator)
        .map(|number| number.trim().parse().ok())
        .collect::<Option<_>>()
        .unwrap_or_default()
}

pub fn method(text: &str) -> imgz::Result<Method> {
    if text == "help" {
        let _ = crate::stdout::print(&Method::help());
        std::process::exit(0);
    }
    text.parse()
}

pub fn raw(text: &str) -> Result<(Shape, ByteOrder), String> {
    let (size, name) = text.split_once(':').unwrap_or((text, ""));
    let (width, height, channels, frames) = match numbers(size, 'x')[..] {
        [width, height, channels] => (width, height, channels, 1),
        [width, height, channels, frames] => (width, height, channels, frames),
        _ => return Err("give width, height, channels and type, such as 512x512x1:u16".into()),
    };
    let (name, order) = match name.strip_suffix("be") {
        Some(name) => (name, ByteOrder::Big),
        None => (name.strip_suffix("le").unwrap_or(name), ByteOrder::Little),
    };
    let Some(&sample_type) = SampleType::ALL.iter().find(|known| known.name() == name) else {
        let names: Vec<_> = SampleType::ALL.iter().map(|known| known.name()).collect();
        return Err(format!(
            "the types are {}, with be after them for big-endian",
            names.join(", ")
        ));
    };
    let shape = Shape::new(width, height, channels, sample_type)
        .and_then(|shape| shape.with_frames(frames));
    Ok((shape.map_err(|error| error.to_string())?, order))
}

pub fn tile(text: &str) -> Result<[usize; 3], &'static str> {
    match numbers(text, 'x')[..] {
        [width, height] => Ok([width, height, 1]),
        [width, height, frames] => Ok([width, height, frames]),
        _ => Err(
            "give the width, the height and perhaps the frames, such as 64x64x16; 0 is a whole axis",
        ),
    }
}

pub fn region(text: &str) -> Result<Region, &'static str> {
    match numbers(text, ',')[..] {
        [x, y, width, height] if width > 0 && height > 0 => Ok(Region::new(x, y, width, height)),
        _ => Err("give the left, top, width and height, such as 0,0,256,256"),
    }
}

pub fn max_error(text: &str) -> Result<f64, String> {
    let most = text.parse().ok().filter(|most: &f64| most.is_finite() && *most >= 0.0);
    most.ok_or_else(|| {
        "the bound must be a finite number that is not negative, such as 0.01".into()
    })
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn raw_layouts_are_read_or_refused() {
        let (shape, order) = raw("4x3x1x2:i16be").unwrap();
        assert_eq!((shape.to_string().as_str(), order), ("4x3x1x2:i16", ByteOrder::Big));
        assert!(["4x3:u8", "4x3x1", "4x3x0:u8", "4x3x1:u12"].iter().all(|text| raw(text).is_err()));
    }
}
