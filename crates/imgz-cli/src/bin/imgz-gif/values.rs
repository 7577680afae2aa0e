//! Reads the values of flags. An error says what was expected.

use std::ops::RangeInclusive;
use std::str::FromStr;

use imgz_gif::{Colours, Disposal, Dither, Filter};
use imgz_lzw::lossy::{Coder, Score};

use crate::command::Colour;
use crate::flags::Sides;
use crate::geometry::{Crop, Resize, Signs};

pub fn number<T: FromStr + PartialOrd + std::fmt::Display>(
    text: &str,
    range: RangeInclusive<T>,
) -> Result<T, String> {
    let value = text.parse().ok().filter(|value| range.contains(value));
    value.ok_or_else(|| format!("a number from {} to {}", range.start(), range.end()))
}

pub fn choice<T: Copy>(text: &str, choices: &[(&str, T)]) -> Result<T, String> {
    let found = choices.iter().find(|(name, _)| *name == text).map(|&(_, value)| value);
    found.ok_or_else(|| {
        format!("one of {}", choices.iter().map(|(name, _)| *name).collect::<Vec<_>>().join(", "))
    })
}

/// A width and a height, either of which may be left open.
pub fn sides(text: &str, sides: Sides) -> Result<[Option<u16>; 2], String> {
    let side = |text: &str| {
        if text == "_" || text.is_empty() {
            Some(None)
        } else {
            text.parse().ok().map(|side| Some(side).filter(|&side| side > 0))
        }
    };
    let pair = match sides {
        Sides::Both => text
            .split_once(['x', 'X'])
            .and_then(|(width, height)| Some([side(width)?, side(height)?])),
        Sides::Width => side(text).map(|width| [width, None]),
        Sides::Height => side(text).map(|height| [None, height]),
    };
    let expected = if sides == Sides::Both {
        "a size such as 320x240 or 320x_"
    } else {
        "a number from 1 to 65535"
    };
    pair.filter(|pair| *pair != [None; 2]).ok_or_else(|| expected.into())
}

pub fn geometry(text: &str) -> Result<Resize, String> {
    let numbers = text.replace(['%', '!', '^', '<', '>'], "");
    let sides = sides(&numbers, if numbers.contains('x') { Sides::Both } else { Sides::Width });
    let [percent, stretches, covers, only_up, only_down] =
        ['%', '!', '^', '<', '>'].map(|sign| text.contains(sign));
    let signs = Signs { percent, stretches, covers, only_up, only_down };
    Ok(Resize::Magick { sides: sides.map_err(|_| "WxH, and any of the signs %!^<>")?, signs })
}

/// Two numbers, such as `5,7` or `320x240`.
pub fn pair(text: &str, separator: char) -> Result<[u16; 2], String> {
    let parsed = text
        .split_once(separator)
        .and_then(|(x, y)| Some([x.trim().parse().ok()?, y.trim().parse().ok()?]));
    parsed.ok_or_else(|| format!("two numbers, such as 320{separator}240"))
}

pub fn colour(text: &str) -> Result<Colour, String> {
    let levels = |hex: &str| {
        let digits = Some(hex.len() / 3)
            .filter(|digits| (1..=4).contains(digits) && 3 * digits == hex.len())?;
        let level = |at: usize| {
            u16::from_str_radix(&hex.get(at * digits..(at + 1) * digits)?.repeat(2)[..2], 16).ok()
        };
        Some([level(0)? as u8, level(1)? as u8, level(2)? as u8])
    };
    let rgb = match text.strip_prefix('#') {
        Some(hex) => hex.is_ascii().then(|| levels(hex)).flatten(),
        None => text
            .split([',', '/'])
            .map(|level| level.trim().parse().ok())
            .collect::<Option<Vec<u8>>>()
            .and_then(|levels| levels.try_into().ok()),
    };
    let colour = rgb.map(Colour::Rgb).or(text.parse().ok().map(Colour::Index));
    colour.ok_or_else(|| "a colour such as #FF00FF or 255,0,255, or an index".into())
}

/// An extension's label: a number in decimal, octal or hexadecimal, or one character.
pub fn label(text: &str) -> Result<u8, String> {
    let label = match text.as_bytes() {
        [b'0', b'x' | b'X', ..] => u8::from_str_radix(&text[2..], 16).ok(),
        [b'0', ..] => u8::from_str_radix(text, 8).ok(),
        &[letter] if !letter.is_ascii_digit() => Some(letter),
        _ => text.parse().ok(),
    };
    label.ok_or_else(|| "a number from 0 to 255, or one character".into())
}

pub fn filter(text: &str) -> Result<Filter, String> {
    use Filter::{Bilinear, Box, CatmullRom, Lanczos2, Lanczos3, Mitchell, Nearest};
    #[rustfmt::skip]
    let names = [
        ("sample", Nearest), ("point", Nearest), ("fast", Nearest), ("box", Box), ("mix", Bilinear), ("good", Bilinear),
        ("catrom", CatmullRom), ("mitchell", Mitchell), ("lanczos2", Lanczos2), ("lanczos3", Lanczos3), ("lanczos", Lanczos3),
    ];
    choice(text, &names)
}

pub fn colour_method(text: &str) -> Result<Colours, String> {
    let is_subset =
        choice(text, &[("diversity", true), ("blend-diversity", false), ("median-cut", false)])?;
    Ok(if is_subset { Colours::Existing } else { Colours::Best })
}

pub fn factors(text: &str) -> Result<[f64; 2], String> {
    let (x, y) = text.split_once('x').unwrap_or((text, text));
    Ok([number(x, 0.00001..=65535.0)?, number(y, 0.00001..=65535.0)?])
}

pub fn crop(text: &str) -> Result<Crop, String> {
    let parse = || {
        if let Ok([width, height]) = pair(text, 'x') {
            return Some(Crop { left: 0, top: 0, width: width.into(), height: height.into() });
        }
        let (left, rest) = text.split_once(',')?;
        let (top, extent) = rest.split_at(rest.find(['+', '-'])?);
        let (left, top): (u16, u16) = (left.parse().ok()?, top.parse().ok()?);
        let (x, y) = extent[1..].split_once(if extent.starts_with('+') { 'x' } else { ',' })?;
        let (x, y): (i32, i32) = (x.parse().ok()?, y.parse().ok()?);
        if extent.starts_with('+') {
            return Some(Crop { left, top, width: x, height: y });
        }
        let (width, height) = (x.checked_sub(left.into())?, y.checked_sub(top.into())?);
        (width > 0 && height > 0).then_some(Crop { left, top, width, height })
    };
    parse().ok_or_else(|| "X,Y+WxH or X,Y-X2,Y2".into())
}

pub fn disposal(text: &str) -> Result<Disposal, String> {
    let names = [("none", 0), ("asis", 1), ("background", 2), ("bg", 2), ("previous", 3)];
    number(text, 0..=7).or_else(|_| choice(text, &names)).map(Disposal::from_code)
}

/// A halftone's name may be followed by the size of its cell, and by a limit on the colours in one.
/// Our patterns mix two colours, which is within any limit.
pub fn dither(text: &str) -> Result<Dither, String> {
    use Dither::{
        Atkinson, Diagonal, FloydSteinberg, Halftone, Ordered, Ordered3, Ordered4, Scattered,
        SquareHalftone,
    };
    let mut parts = text.split(',');
    let name = parts.next().unwrap_or_default();
    let numbers = parts.map(|part| number(part, 1..=255u8)).collect::<Result<Vec<_>, _>>()?;
    let cell = numbers.first().copied().unwrap_or(6);
    #[rustfmt::skip]
    let names = [
        ("floyd-steinberg", FloydSteinberg), ("fs", FloydSteinberg), ("default", FloydSteinberg), ("atkinson", Atkinson),
        ("ordered", Ordered), ("o3", Ordered3), ("o3x3", Ordered3), ("o4", Ordered4), ("o4x4", Ordered4), ("o8", Ordered),
        ("o8x8", Ordered), ("ro64", Scattered), ("ro64x64", Scattered), ("halftone", Halftone(cell)),
        ("squarehalftone", SquareHalftone(cell)), ("diagonal", Diagonal), ("none", Dither::None), ("posterize", Dither::None),
    ];
    choice(name, &names)
}

/// What gifsicle's `--lossy` is worth at this gamma, against its default of sRGB. It measures error
/// after raising values to the gamma, so the same number allows far more at a low one.
pub fn gamma(text: &str) -> Result<f64, String> {
    // Measured from the quality that gifsicle 1.96 gives. Its oklab gives what its srgb does.
    const STRENGTHS: [(f64, f64); 6] =
        [(0.8, 200.0), (1.0, 30.0), (1.25, 5.5), (1.5, 1.1), (2.2, 0.2), (3.0, 0.6)];
    if matches!(text, "srgb" | "oklab") {
        return Ok(1.0);
    }
    let gamma: f64 = number(text, 0.1..=10.0).map_err(|number| number + ", srgb or oklab")?;
    let after = STRENGTHS.partition_point(|point| point.0 < gamma).clamp(1, STRENGTHS.len() - 1);
    let (low, high) = (STRENGTHS[after - 1], STRENGTHS[after]);
    Ok(low.1 * (high.1 / low.1).powf(((gamma - low.0) / (high.0 - low.0)).clamp(0.0, 1.0)))
}

pub const METHOD_HELP: &str = "\
--method runs a lossy coder of Pigeon's paper in place of our own search.

  llzw[:theta=20,variance=0]   the longest string whose every colour is within theta
  g-llzw[:phi=10]              follows the nearest colour within phi, one pixel at a time
  p-llzw[:phi=10,lambda=0.5,soft=0,objective=squared-length|length|length-per-bit]
                               scores all strings within phi, trading length against error

These keep to their own thresholds, and not to the bounds of --lossy. As in gifsicle, the names
diversity, blend-diversity and median-cut make --method a synonym of --color-method.
";

pub fn method(text: &str) -> Result<Coder, String> {
    let (name, settings) = text.split_once(':').unwrap_or((text, ""));
    let keys: &[&str] = choice(
        name,
        &[
            ("llzw", &["theta", "variance"][..]),
            ("g-llzw", &["phi"]),
            ("p-llzw", &["phi", "lambda", "soft", "objective"]),
        ],
    )?;
    let pairs = settings.split([',', ':']).filter(|pair| !pair.is_empty());
    let pairs: Option<Vec<_>> =
        pairs.map(|pair| pair.split_once('=').filter(|(key, _)| keys.contains(key))).collect();
    let pairs = pairs
        .ok_or_else(|| format!("KEY=VALUE after {name}:, where KEY is {}", keys.join(" or ")))?;
    let given = |key: &str| pairs.iter().rfind(|pair| pair.0 == key).map(|pair| pair.1);
    let amount = |key: &str, default: f32, most: f32| {
        given(key)
            .map_or(Ok(default), |text| number(text, 0.0..=most))
            .map_err(|number| format!("{number} for {key}"))
    };
    let coder = match name {
        "llzw" => Coder::longest(amount("theta", 20.0, 1e6)?, amount("variance", 0.0, 1e6)?),
        "g-llzw" => Coder::greedy(amount("phi", 10.0, 1e6)?),
        _ => {
            let scores: [(_, fn(f32) -> _); 3] = [
                ("squared-length", Score::squared_length),
                ("length", Score::length),
                ("length-per-bit", Score::length_per_bit),
            ];
            let score = choice(given("objective").unwrap_or("squared-length"), &scores)?(amount(
                "lambda", 0.5, 1.0,
            )?);
            let (phi, soft) = (amount("phi", 10.0, 1e6)?, amount("soft", 0.0, 1e6)?);
            score.and_then(|score| Coder::soft(phi, soft, score))
        }
    };
    coder.map_err(|error| format!("valid parameters ({error})"))
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn crops_have_two_forms() {
        assert_eq!(crop("2,3-12,8"), crop("2,3+10x5"));
        assert_eq!(crop("2,2+-2x-2"), Ok(Crop { left: 2, top: 2, width: -2, height: -2 }));
        assert!(["", "1,2", "5,5-4,9", "1,2+3", "-1,2+3x3"].iter().all(|text| crop(text).is_err()));
    }
}
